"use strict";

const EVENTS_A_SECOND = 4;
const LONGEST_PLAY_SECONDS = 240;

/** The time slider and its buttons, and where every part is at that time. */
class Playback {
  constructor(section, run) {
    Object.assign(this, { section, run, time: 0, frame: null });
    this.slider = section.querySelector("input");
    this.button = section.querySelector("[data-play]");
    this.floor = new Floor(section.querySelector(".floor"), run.machines);
    this.states = Object.fromEntries(run.states.map((state) => [state.name, state]));
    this.splitJobs = new Set(run.splitJobs);
    const { visits, stretches } = run;
    const times = ["arrival", "loaded", "finish", "departure", "cleared", "nextArrival"];
    for (const name of times) visits[name] = visits[name].map((time) => (time < 0 ? Infinity : time));
    const events = new Set([0, run.end].concat(stretches.begin, stretches.end,
      ...run.stocks.map((stock) => stock.time), ...times.map((name) => visits[name])));
    this.events = Float64Array.from(events).filter((time) => time <= run.end).sort();

    this.slider.addEventListener("input", () => this.stopAt(Number(this.slider.value)));
    this.button.addEventListener("click", () => (this.frame ? this.stopAt(this.time) : this.play()));
    for (const button of section.querySelectorAll("[data-step]")) {
      button.addEventListener("click", () => this.step(Number(button.dataset.step)));
    }
    new ResizeObserver(() => this.show(this.time)).observe(section);
    this.show(run.endsInDeadlock ? run.end : 0);
  }

  step(direction) {
    const { events, time } = this;
    const next = direction > 0 ? events.find((t) => t > time) : events.findLast((t) => t < time);
    this.stopAt(next ?? time);
  }

  stopAt(time) {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    this.button.textContent = "Play";
    this.show(time);
  }

  play() {
    const { end } = this.run;
    const seconds = Math.min(LONGEST_PLAY_SECONDS, this.events.length / EVENTS_A_SECOND);
    let before = null;
    const advance = (now) => {
      const speed = this.section.querySelector("select").value * end / seconds;
      const time = this.time + speed * Math.min(0.2, (now - (before ?? now)) / 1000);
      before = now;
      if (time >= end) return this.stopAt(end);
      this.show(time);
      this.frame = requestAnimationFrame(advance);
    };
    if (this.time >= end) this.time = 0;
    this.button.textContent = "Pause";
    this.frame = requestAnimationFrame(advance);
  }

  show(time) {
    this.time = this.slider.value = time;
    const { machines, moving, done } = this.momentAt(time);
    this.floor.show(machines);
    this.section.querySelector("output").textContent = this.say(time);
    const isStuck = this.run.endsInDeadlock && time >= this.run.end;
    // A lot that moves on in transfer lots is one part, wherever its pieces are.
    const parts = machines.flatMap((m) => [...m.input, ...m.work, ...m.output]);
    const inPlant = new Set(parts.map((part) => (this.splitJobs.has(part.job) ? part.job : part))).size;
    const blocked = machines.filter((m) => m.work.some((part) => part.isBlocking)).length;
    const tally = this.section.querySelector(".tally");
    tally.classList.toggle("deadlock", isStuck);
    tally.textContent = (isStuck ? "Deadlock: nothing can move any more. " : "") + [
      `Parts at workstations: ${inPlant}`,
      `in transport: ${moving}`,
      `machines blocked: ${blocked}`,
      `jobs done: ${done} of ${this.run.jobs.length}`,
    ].join(" · ");
    this.showSupplies(time);
  }

  /** Say what is in stock, and who holds which tool. */
  showSupplies(time) {
    const { stocks, holds, jobs } = this.run;
    const levelOf = ({ id, time: times, level }) =>
      `${id}\u00a0${level[times.findLastIndex((t) => t <= time)].toLocaleString("en")}`;
    const holders = new Map(holds.map(({ tool }) => [tool, []]));
    for (const { tool, job, begin, end } of holds) {
      if (begin <= time && (time < end || end < 0)) holders.get(tool).push(jobs[job]);
    }
    const tools = [...holders].map(([tool, own]) => `${tool} ${own.length ? `with ${own.join(", ")}` : "free"}`);
    this.section.querySelector(".supplies").textContent = [["Stock", stocks.map(levelOf)], ["Tools", tools]]
      .filter(([, items]) => items.length)
      .map(([heading, items]) => `${heading}: ${items.join(" · ")}`)
      .join("\n");
  }

  momentAt(time) {
    const { visits, stretches, jobs, states, completions } = this.run;
    const machines = this.run.machines.map(() => ({ state: this.states.Idle, input: [], work: [], output: [] }));
    stretches.machine.forEach((m, k) => {
      if (machines[m] && stretches.begin[k] <= time && time < stretches.end[k]) {
        machines[m].state = states[stretches.state[k]];
      }
    });
    let moving = 0;
    visits.job.forEach((job, k) => {
      const here = machines[visits.machine[k]];
      if (time >= visits.cleared[k]) moving += time < visits.nextArrival[k] && visits.nextArrival[k] < Infinity;
      if (!here || time < visits.arrival[k] || time >= visits.cleared[k]) return;
      const side = time < visits.loaded[k] ? "input" : time < visits.departure[k] ? "work" : "output";
      const isBlocking = side === "work" && time >= visits.finish[k];
      here[side].push({ job, name: jobs[job], operation: visits.operation[k], nextMachine: visits.nextMachine[k], isBlocking });
      if (isBlocking && visits.departure[k] === Infinity && time >= this.run.end) {
        here.state = { ...this.states.Blocked, name: "Deadlocked" };
      }
    });
    return { machines, moving, done: completions.filter((end) => end >= 0 && end <= time).length };
  }

  say(time) {
    const { start, ticksPerUnit, unit, unitSeconds, clockChanges, showsSeconds, end } = this.run;
    const units = time / ticksPerUnit;
    if (!start) {
      const maximumFractionDigits = end / ticksPerUnit < 10 ? 4 : 1;
      return `Time ${units.toLocaleString("en", { maximumFractionDigits })} ${unit ?? ""}`.trim();
    }
    // Dates are the plant's own, so the reader's time zone must not shift them.
    const elapsed = Math.round(1000 * unitSeconds * units);
    const [, shift] = clockChanges.findLast(([second]) => 1000 * second <= elapsed) ?? [0, 0];
    const text = new Date(Date.parse(`${start}Z`) + elapsed + 1000 * shift).toUTCString();
    const [weekday, day, month, year, clock] = text.replace(",", "").split(" ");
    return `${weekday} ${Number(day)} ${month} ${year}, ${showsSeconds ? clock : clock.slice(0, 5)}`;
  }
}
