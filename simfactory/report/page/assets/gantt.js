"use strict";

const ROWS_AT_ONCE = 36;
const BARS_AS_SHAPES = 1200;
const PIXELS_FOR_A_LABEL = 18;
const PIXELS_FOR_A_LETTER = 6;
// The rows' names take the rest of the chart's width.
const PLOT_SHARE = 0.85;
const FADED = 0.22;
const INK = "#1C2733";

/** The Gantt chart. Plotly gets only what is in view, so any size stays quick. */
class Gantt {
  constructor(section, { views, orders, colourings }, config) {
    Object.assign(this, { section, views, config, by: "machine", firstRow: 0 });
    this.orders = new Orders(section, orders, colourings);
    this.plot = section.querySelector(".plot");
    this.slider = section.querySelector(".rows input");
    this.hasDates = views.machine.layout.xaxis.type === "date";
    this.whole = views.machine.layout.xaxis.range.map((time) => this.toNumber(time));
    this.range = this.whole;
    this.switchedOff = new Set();
    for (const trace of Object.values(views).flatMap((view) => view.data)) {
      trace.begin = (trace.base ?? trace.x).map((time) => this.toNumber(time));
    }
    this.draw();
    this.listen();
  }

  toNumber(time) {
    if (typeof time === "number") return time;
    const [day, clock = "00"] = time.split(/[ T]/);
    const [hours, minutes = 0, seconds = 0] = clock.split(":").map(Number);
    return Date.parse(day) + 1000 * (3600 * hours + 60 * minutes + seconds);
  }

  toAxis(time) {
    return this.hasDates ? new Date(time).toISOString().slice(0, -1) : time;
  }

  listen() {
    this.section.addEventListener("click", ({ target: { dataset } }) => {
      const [from, to] = this.range;
      if (dataset.view) this.show({ by: dataset.view, firstRow: this.firstLitRow(dataset.view) });
      if (dataset.zoom) this.show({ range: this.around((from + to) / 2, (to - from) * dataset.zoom) });
      if (dataset.move) this.show({ range: this.range.map((t) => t + (to - from) * dataset.move) });
      if ("whole" in dataset) this.show({ range: this.whole });
    });
    this.slider.addEventListener("input", () => this.show({ firstRow: Number(this.slider.value) }));
    this.orders.choice.addEventListener("change", () => this.draw());
    this.orders.search.addEventListener("input", () => this.lightUp(this.orders.search.value));
    this.plot.on("plotly_click", ({ points: [{ customdata: job }] }) => {
      if (job === undefined) return;
      const { found, ids } = this.orders;
      this.orders.find(found.size === 1 && found.has(job) ? "" : ids[job]);
      this.draw();
    });
    this.plot.on("plotly_doubleclick", () => this.show({ range: this.whole }));
    this.plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
      this.show({ range: this.plot.layout.xaxis.range.map((time) => this.toNumber(time)) });
    });
    this.plot.on("plotly_legenddoubleclick", () => false);
    this.plot.on("plotly_legendclick", ({ data, curveNumber }) => {
      const { name, meta } = data[curveNumber];
      if (meta === "key") return false;
      if (!this.switchedOff.delete(name)) this.switchedOff.add(name);
      this.draw();
      return false;
    });
  }

  around(middle, width) {
    if (width >= this.whole[1] - this.whole[0]) return this.whole;
    const from = Math.max(this.whole[0], middle - width / 2);
    return [from, from + width];
  }

  show(state) {
    Object.assign(this, state);
    return this.draw();
  }

  /** Return the bars of the orders that were found, in the order of time. */
  route(by) {
    const bars = this.views[by].data.flatMap((trace) =>
      this.orders.litIn(trace).map((k) => ({ begin: trace.begin[k], end: trace.begin[k] + trace.x[k], y: trace.y[k], jobs: trace.jobs[k] })),
    );
    return bars.sort((one, other) => one.begin - other.begin);
  }

  firstLitRow(by) {
    const top = this.route(by).reduce((least, bar) => Math.min(least, bar.y), Infinity);
    return top < Infinity ? Math.round(top) - 1 : 0;
  }

  /** Find orders, and bring their bars into view. */
  lightUp(query) {
    this.orders.find(query);
    const bars = this.route(this.by);
    if (!bars.length) {
      if (this.orders.found.size) this.orders.status.append(" · no bar in this chart");
      return this.show(query ? {} : { range: this.whole });
    }
    const due = this.toNumber(this.orders.dueDate ?? bars[0].begin);
    const [from, to] = [Math.min(due, bars[0].begin), bars.reduce((last, bar) => Math.max(last, bar.end), -Infinity)];
    const range = this.around((from + to) / 2, Math.max(1.5 * (to - from), this.readableWidth(1)));
    return this.show({ range, firstRow: this.firstLitRow(this.by) });
  }

  /** Return the span of time that has some tens of bars in each row. */
  readableWidth(leastZoom) {
    const { data, layout } = this.views.machine;
    const perRow = data.reduce((sum, trace) => sum + trace.y.length, 0) / layout.yaxis.tickvals.length;
    return (this.whole[1] - this.whole[0]) / Math.max(leastZoom, perRow / 25);
  }

  /** Return where a violation is marked, by machine if it has one. */
  find(number) {
    for (const [by, view] of Object.entries(this.views)) {
      const mark = findViolation(view.data, number);
      if (!mark) continue;
      const trace = view.data[mark.curveNumber];
      return { by, number, time: trace.begin[mark.pointNumber], row: Math.round(trace.y[mark.pointNumber]) };
    }
    return null;
  }

  focus({ by, number, time, row }) {
    this.switchedOff.delete("Violation");
    const range = this.around(time, this.readableWidth(2));
    return this.show({ by, range, firstRow: row - ROWS_AT_ONCE / 2, pointedAt: String(number) });
  }

  draw() {
    const view = this.views[this.by];
    const traces = this.orders.coloured(view.data);
    const { tickvals, ticktext } = view.layout.yaxis;
    const rows = Math.min(ROWS_AT_ONCE, tickvals.length);
    const first = Math.max(0, Math.min(this.firstRow, tickvals.length - rows));
    const inView = traces.map((trace) => this.inView(trace, first, rows));
    const bars = inView.reduce((sum, picked, k) => sum + (traces[k].base ? picked.length : 0), 0);
    const isDense = bars > BARS_AS_SHAPES;
    const opacity = this.orders.found.size ? FADED : 1;
    const layout = {
      ...structuredClone({ ...view.layout, yaxis: null }),
      height: 90 + Math.max(2, rows) * (rows > 24 ? 22 : rows > 16 ? 29 : 38),
      images: isDense ? [{ ...this.picture(traces, inView, first, rows), opacity }] : [],
      shapes: [...(view.layout.shapes ?? []), ...this.dueLine()],
      yaxis: {
        ...view.layout.yaxis,
        tickvals: tickvals.slice(first, first + rows),
        ticktext: ticktext.slice(first, first + rows),
        range: [first + rows - 0.5, first - 0.5],
        fixedrange: true,
      },
    };
    layout.xaxis.range = this.range.map((time) => this.toAxis(time));
    const data = traces.map((trace, k) =>
      trace.base ? { ...this.part(trace, isDense ? [] : inView[k]), opacity } : this.part(trace, inView[k]),
    );
    data.push(...this.litBars(traces, inView), ...this.routeLine());
    this.nameDates(data.filter((trace) => trace.meta === "dates"));
    this.describe(first, rows, tickvals.length, isDense ? bars : 0);
    return Plotly.react(this.plot, data, layout, { ...this.config, doubleClick: false });
  }

  /** Return the bars that were found once more, to stand out over the faded rest. */
  litBars(traces, inView) {
    return traces.flatMap((trace, position) => {
      const lit = new Set(this.orders.litIn(trace));
      const picked = inView[position].filter((k) => lit.has(k));
      if (!picked.length) return [];
      const bars = this.part(trace, picked);
      return { ...bars, meta: "lit", showlegend: false, marker: { ...bars.marker, line: { color: INK, width: 1.2 } } };
    });
  }

  routeLine() {
    if (this.orders.found.size !== 1 || this.by !== "machine") return [];
    const bars = this.route(this.by);
    const routes = new Map([...this.orders.lit].map((job) => [job, []]));
    for (const bar of bars) bar.jobs.forEach((job) => routes.get(job)?.push(bar));
    const steps = [...routes].flatMap(([job, own]) => [
      ...own.slice(1).map((bar, k) => [own[k], bar]),
      ...this.orders.after[job].map((earlier) => [routes.get(earlier).at(-1), own[0]]).filter((ends) => ends.every(Boolean)),
    ]);
    const x = steps.flatMap(([from, to]) => [this.toAxis(Math.min(from.end, to.begin)), this.toAxis(to.begin), null]);
    const y = steps.flatMap(([from, to]) => [from.y, to.y, null]);
    return [{ type: "scatter", mode: "lines", name: "Route", x, y, line: { color: INK, width: 1.2 }, hoverinfo: "skip" }];
  }

  dueLine() {
    const due = this.orders.dueDate;
    if (due === null) return [];
    const label = { text: "due", textposition: "end", textangle: 0, xanchor: "left", yanchor: "top", font: { size: 11 } };
    return [{ type: "line", x0: due, x1: due, yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1.2, dash: "dash" }, label }];
  }

  /** Write each due date's name to its right or left, wherever there is room. */
  nameDates(traces) {
    const scale = PLOT_SHARE * this.pixelsPerTime;
    const marks = traces.flatMap((trace) => {
      Object.assign(trace, { mode: "markers+text", cliponaxis: false, textposition: trace.x.map(() => "middle right") });
      return trace.x.flatMap((x, k) => (x === null ? [] : { trace, k, lane: trace.y[k], at: (this.toNumber(x) - this.range[0]) * scale }));
    });
    marks.sort((one, other) => one.lane - other.lane || one.at - other.at);
    let takenUntil = 0;
    marks.forEach(({ trace, k, lane, at }, position) => {
      const [before, next] = [marks[position - 1], marks[position + 1]];
      const width = 14 + PIXELS_FOR_A_LETTER * trace.text[k].length;
      const fitsRight = at + width < (next?.lane === lane ? next.at : PLOT_SHARE * this.plot.clientWidth);
      const fitsLeft = at - width > (before?.lane === lane ? takenUntil : 0);
      if (!fitsRight && fitsLeft) trace.textposition[k] = "middle left";
      if (!fitsRight && !fitsLeft) trace.text[k] = "";
      takenUntil = at + (fitsRight ? width : 0);
    });
  }

  describe(first, rows, allRows, denseBars) {
    const say = (count) => count.toLocaleString("en");
    for (const button of this.section.querySelectorAll("[data-view]")) {
      button.setAttribute("aria-pressed", button.dataset.view === this.by);
    }
    Object.assign(this.slider, { max: allRows - rows, value: first });
    this.slider.parentElement.hidden = rows === allRows;
    this.slider.previousSibling.textContent = `Rows ${say(first + 1)} to ${say(first + rows)} of ${say(allRows)}`;
    this.section.querySelector(".density").textContent =
      denseBars ? `${say(denseBars)} bars are in view: zoom in for names and details.` : "";
  }

  get pixelsPerTime() {
    return this.plot.clientWidth / (this.range[1] - this.range[0]);
  }

  /** Return the positions of a trace's items in view. Of marks on one spot, one is enough. */
  inView(trace, first, rows) {
    if (this.isOff(trace)) return [];
    const [from, to] = this.range;
    const scale = this.pixelsPerTime;
    const spots = new Set();
    const picked = [];
    trace.begin.forEach((begin, k) => {
      const row = Math.round(trace.y[k]);
      const end = trace.base ? begin + trace.x[k] : begin;
      if (row < first || row >= first + rows || end < from || begin > to) return;
      const isNeeded = trace.meta === "violations" && (trace.mode !== "markers" || trace.text[k] === this.pointedAt);
      if (!trace.base && !isNeeded) {
        const spot = `${trace.y[k]} ${Math.round((begin - from) * scale / 3)}`;
        if (spots.has(spot)) return;
        spots.add(spot);
      }
      picked.push(k);
    });
    return picked;
  }

  part({ begin, jobs, ...trace }, picked) {
    const scale = this.pixelsPerTime;
    // An empty trace would lose its place in the legend.
    const pick = (items) => (!Array.isArray(items) ? items : picked.length ? picked.map((k) => items[k]) : [null]);
    for (const key of ["base", "x", "y", "text", "hovertext", "offset", "width"]) {
      if (key in trace) trace[key] = pick(trace[key]);
    }
    const tinted = (look) => (Array.isArray(look?.color) ? { ...look, color: picked.length ? pick(look.color) : look.color[0] } : look);
    trace.marker = { ...tinted(trace.marker), line: tinted(trace.marker.line) };
    if (jobs) trace.customdata = picked.map((k) => jobs[k][0]);
    if (trace.base && trace.text) {
      trace.text = trace.text.map((text, k) => (trace.x[k] * scale < PIXELS_FOR_A_LABEL ? "" : text));
      trace.textposition = "inside";
    }
    return { ...trace, visible: this.isOff(trace) ? "legendonly" : true };
  }

  /** A trace that is not in the legend could not be switched on again. */
  isOff(trace) {
    return this.switchedOff.has(trace.name) && trace.showlegend !== false && trace.meta !== "key";
  }

  /** Paint the bars as one image, where they are too many to be shapes. */
  picture(traces, inView, first, rows) {
    const rowHeight = 40;
    const canvas = Object.assign(document.createElement("canvas"), { width: 2400, height: rows * rowHeight });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    const scale = canvas.width / (this.range[1] - this.range[0]);
    traces.forEach((trace, position) => {
      const { color } = trace.marker;
      for (const k of trace.base ? inView[position] : []) {
        pen.fillStyle = Array.isArray(color) ? color[k] : color;
        // Stacked bars each have a thickness of their own.
        const [offset, width] = [trace.offset, trace.width].map((size) => size[k] ?? size);
        const top = (trace.y[k] - first + 0.5 + offset) * rowHeight;
        pen.fillRect((trace.begin[k] - this.range[0]) * scale, top, trace.x[k] * scale, width * rowHeight);
      }
    });
    const place = { xref: "paper", yref: "paper", x: 0, y: 1, sizex: 1, sizey: 1 };
    return { ...place, source: canvas.toDataURL(), sizing: "stretch", layer: "below" };
  }
}

/** Return the point that marks a violation among a chart's traces, if there is one. */
function findViolation(traces, number) {
  const curveNumber = traces.findIndex((trace) => trace.meta === "violations");
  const pointNumber = traces[curveNumber]?.text.indexOf(String(number)) ?? -1;
  return pointNumber < 0 ? null : { curveNumber, pointNumber };
}
