"use strict";

const ROWS_AT_ONCE = 30;
const BARS_AS_SHAPES = 1200;
const PIXELS_FOR_A_LABEL = 18;

/** The Gantt chart. Plotly gets only what is in view, so any size stays quick. */
class Gantt {
  constructor(section, views, config) {
    Object.assign(this, { section, views, config, by: "machine", firstRow: 0 });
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
      if (dataset.view) this.show({ by: dataset.view, firstRow: 0 });
      if (dataset.zoom) this.show({ range: this.around((from + to) / 2, (to - from) * dataset.zoom) });
      if (dataset.move) this.show({ range: this.range.map((t) => t + (to - from) * dataset.move) });
      if ("whole" in dataset) this.show({ range: this.whole });
    });
    this.slider.addEventListener("input", () => this.show({ firstRow: Number(this.slider.value) }));
    this.plot.on("plotly_doubleclick", () => this.show({ range: this.whole }));
    this.plot.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis.range"))) return;
      this.show({ range: this.plot.layout.xaxis.range.map((time) => this.toNumber(time)) });
    });
    this.plot.on("plotly_legenddoubleclick", () => false);
    this.plot.on("plotly_legendclick", ({ data, curveNumber }) => {
      const { name } = data[curveNumber];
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

  /** Return where a violation is marked, by machine if it has one. */
  find(number) {
    for (const [by, view] of Object.entries(this.views)) {
      const mark = findViolation(view.data, number);
      if (!mark) continue;
      const trace = view.data[mark.curveNumber];
      return { by, time: trace.begin[mark.pointNumber], row: Math.round(trace.y[mark.pointNumber]) };
    }
    return null;
  }

  /** Zoom in on a place until some tens of bars are left in each row. */
  focus({ by, time, row }) {
    const { data, layout } = this.views.machine;
    const perRow = data.reduce((sum, trace) => sum + trace.y.length, 0) / layout.yaxis.tickvals.length;
    const width = (this.whole[1] - this.whole[0]) / Math.max(2, perRow / 25);
    this.switchedOff.delete("Violation");
    return this.show({ by, range: this.around(time, width), firstRow: row - ROWS_AT_ONCE / 2 });
  }

  draw() {
    const view = this.views[this.by];
    const { tickvals, ticktext } = view.layout.yaxis;
    const rows = Math.min(ROWS_AT_ONCE, tickvals.length);
    const first = Math.max(0, Math.min(this.firstRow, tickvals.length - rows));
    const inView = view.data.map((trace) => this.inView(trace, first, rows));
    const bars = inView.reduce((sum, picked, k) => sum + (view.data[k].base ? picked.length : 0), 0);
    const isDense = bars > BARS_AS_SHAPES;
    const layout = {
      ...structuredClone({ ...view.layout, yaxis: null }),
      height: 90 + Math.max(2, rows) * (rows > 16 ? 27 : 38),
      images: isDense ? [this.picture(view.data, inView, first, rows)] : [],
      yaxis: {
        ...view.layout.yaxis,
        tickvals: tickvals.slice(first, first + rows),
        ticktext: ticktext.slice(first, first + rows),
        range: [first + rows - 0.5, first - 0.5],
        fixedrange: true,
      },
    };
    layout.xaxis.range = this.range.map((time) => this.toAxis(time));
    const data = view.data.map((trace, k) => this.part(trace, isDense && trace.base ? [] : inView[k]));
    this.describe(first, rows, tickvals.length, isDense ? bars : 0);
    return Plotly.react(this.plot, data, layout, { ...this.config, doubleClick: false });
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
    if (this.switchedOff.has(trace.name)) return [];
    const [from, to] = this.range;
    const scale = this.pixelsPerTime;
    const spots = new Set();
    const picked = [];
    trace.begin.forEach((begin, k) => {
      const row = Math.round(trace.y[k]);
      const end = trace.base ? begin + trace.x[k] : begin;
      if (row < first || row >= first + rows || end < from || begin > to) return;
      if (!trace.base && !trace.meta) {
        const spot = `${row} ${Math.round((begin - from) * scale / 3)}`;
        if (spots.has(spot)) return;
        spots.add(spot);
      }
      picked.push(k);
    });
    return picked;
  }

  part({ begin, ...trace }, picked) {
    const scale = this.pixelsPerTime;
    for (const key of ["base", "x", "y", "text", "hovertext", "offset", "width"].filter((name) => Array.isArray(trace[name]))) {
      // An empty trace would lose its place in the legend.
      trace[key] = picked.length ? picked.map((k) => trace[key][k]) : [null];
    }
    if (trace.base && trace.text) {
      trace.text = trace.text.map((text, k) => (trace.x[k] * scale < PIXELS_FOR_A_LABEL ? "" : text));
      trace.textposition = "inside";
    }
    return { ...trace, visible: this.switchedOff.has(trace.name) ? "legendonly" : true };
  }

  /** Paint the bars as one image, where they are too many to be shapes. */
  picture(traces, inView, first, rows) {
    const rowHeight = 40;
    const canvas = Object.assign(document.createElement("canvas"), { width: 2400, height: rows * rowHeight });
    const pen = canvas.getContext("2d", { willReadFrequently: true });
    const scale = canvas.width / (this.range[1] - this.range[0]);
    traces.forEach((trace, position) => {
      pen.fillStyle = trace.marker.color;
      for (const k of trace.base ? inView[position] : []) {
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
