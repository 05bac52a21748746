"use strict";

const PRINTED_WIDTH = 990;

(function startReport() {
  const { charts, schedule } = JSON.parse(document.getElementById("data").textContent);
  const config = { responsive: true, displaylogo: false, displayModeBar: false };
  const gantt = schedule && new Gantt(document.getElementById("gantt"), schedule, config);
  const playback = schedule && new Playback(document.getElementById("playback"), schedule.playback);
  const plots = [...document.querySelectorAll(".chart")];
  plots.forEach((plot, k) => Plotly.newPlot(plot, charts[k].data, charts[k].layout, config));

  function addButton(parent, className, text, action) {
    addElement(parent, "button", className, text).addEventListener("click", action);
  }

  function pointAt(plot, number) {
    plot.closest("section").scrollIntoView({ block: "start" });
    Plotly.Fx.hover(plot, [findViolation(plot.data, number)]);
  }

  function linkViolation(item) {
    const { playback: run, violationTimes } = schedule;
    const [number, time] = [item.value, violationTimes[item.value - 1]];
    const place = gantt.find(number);
    const plot = plots.find((each) => findViolation(each.data, number));
    if (place || plot) {
      addButton(item, "", "Show on chart", async () => {
        if (place) await gantt.focus(place);
        pointAt(place ? gantt.plot : plot, number);
      });
    }
    if (place && time !== null && time * run.ticksPerUnit <= run.end) {
      addButton(item, "", "Show in playback", () => {
        playback.stopAt(Math.max(0, Math.round(time * run.ticksPerUnit)));
        playback.section.scrollIntoView({ block: "start" });
      });
    }
  }

  // A group's links are made when it first opens, since there may be thousands.
  for (const row of document.querySelectorAll("tr.group")) {
    const members = row.nextElementSibling;
    let unlinked = schedule ? members.querySelectorAll("li") : [];
    const show = (isOpen) => {
      members.hidden = !isOpen;
      row.querySelector("button").setAttribute("aria-expanded", isOpen);
      if (!isOpen) return;
      unlinked.forEach(linkViolation);
      unlinked = [];
    };
    row.addEventListener("click", () => show(members.hidden));
    show(!members.hidden);
  }

  const orders = new Set(schedule?.orders.ids);
  for (const table of document.querySelectorAll("table")) {
    if (!["Order", "Job"].includes(table.rows[0].cells[0].textContent)) continue;
    for (const cell of table.querySelectorAll("td:first-child")) {
      const id = cell.textContent;
      if (!orders.has(id)) continue;
      cell.textContent = "";
      addButton(cell, "link", id, () => {
        gantt.lightUp(id);
        gantt.section.scrollIntoView({ block: "start" });
      });
    }
  }

  for (const heading of document.querySelectorAll("section h2")) {
    addButton(document.querySelector("nav"), "link", heading.textContent, () => heading.closest("section").scrollIntoView());
  }

  // Charts cannot be drawn again while the page is printed, so the whole page is scaled to the paper.
  const main = document.querySelector("main");
  new ResizeObserver(() => {
    if (matchMedia("print").matches) return;
    main.style.setProperty("--width", `${main.offsetWidth}px`);
    main.style.setProperty("--scale", Math.min(1, PRINTED_WIDTH / main.offsetWidth));
  }).observe(main);
})();
