"use strict";

const ORDERS_SUGGESTED = 5000;
const ORDERS_NAMED = 6;

/** The Gantt chart's orders: which are looked for, and how their bars are coloured. */
class Orders {
  constructor(section, { ids, words, due, about, after }, colourings) {
    Object.assign(this, { ids, words, due, about, after, colourings, found: new Set(), lit: new Set() });
    this.search = section.querySelector("input[type=search]");
    this.choice = section.querySelector("select");
    this.status = section.querySelector(".found");
    this.texts = ids.map((id, job) => `${id} ${words[job]}`.toLowerCase());
    section.querySelector("datalist").append(...ids.slice(0, ORDERS_SUGGESTED).map((id) => new Option(id)));
  }

  /** Find the order of this very name, or else all that have the text in their name, product or labels. */
  find(query) {
    const text = query.trim().toLowerCase();
    const named = [this.ids.indexOf(query), this.ids.findIndex((id) => id.toLowerCase() === text)].find((job) => job >= 0);
    const jobs = named >= 0 ? [named] : [...this.texts.keys()].filter((job) => text && this.texts[job].includes(text));
    this.found = new Set(jobs);
    // An assembly's route begins with the orders that it waits for.
    this.lit = new Set(jobs);
    if (jobs.length === 1) this.lit.forEach((job) => this.after[job].forEach((earlier) => this.lit.add(earlier)));
    this.search.value = query;
    const names = jobs.slice(0, ORDERS_NAMED).map((job) => this.ids[job]).join(", ");
    if (jobs.length === 1) this.status.textContent = [names, this.words[jobs[0]], this.about[jobs[0]]].filter(Boolean).join(" · ");
    else if (jobs.length) this.status.textContent = `${jobs.length.toLocaleString("en")} match: ${names}${jobs.length > ORDERS_NAMED ? ", …" : ""}`;
    else this.status.textContent = text && "Nothing has that name, product or label.";
  }

  get dueDate() {
    const [job] = this.found;
    return this.found.size === 1 ? this.due[job] : null;
  }

  /** Return the positions of a trace's bars that belong to what was found. */
  litIn(trace) {
    if (!trace.jobs || !this.found.size) return [];
    return [...trace.jobs.keys()].filter((k) => trace.jobs[k].some((job) => this.lit.has(job)));
  }

  /** Return the traces in the chosen colours, after one for each key of the legend. */
  coloured(traces) {
    const colouring = this.colourings[this.choice.value];
    if (!colouring) return traces;
    const used = new Set();
    const painted = traces.map((trace) => {
      if (trace.name === "Setup") return { ...trace, marker: { ...trace.marker, color: colouring.setup } };
      if (trace.meta !== "work") return trace;
      const places = trace.jobs.map((jobs) => Math.min(...jobs.map((job) => colouring.of_job[job])));
      places.forEach((place) => used.add(place));
      const marker = { ...trace.marker, color: places.map((place) => colouring.colours[place]) };
      return { ...trace, marker, textfont: { size: trace.textfont.size }, showlegend: false };
    });
    const empty = { type: "bar", orientation: "h", meta: "key", begin: [], x: [], y: [] };
    const keys = colouring.names.map((name, k) => ({ ...empty, name, marker: { color: colouring.colours[k] } }));
    return [...keys.filter((_, k) => used.has(k)), ...painted];
  }
}
