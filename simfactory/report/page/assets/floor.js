"use strict";

const PARTS_IN_A_STORE = 3;
const PART_PITCH = 21;

function addElement(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

/** The picture of the workstations, in which parts glide from place to place. */
class Floor {
  constructor(root, machines) {
    this.root = root;
    this.parts = new Map();
    this.stations = machines.map((machine) => {
      const station = addElement(root, "div", "station");
      addElement(station, "b", "", machine.id).title = machine.id;
      const [input, work, output] = ["input", "machine", "output"].map((kind) =>
        addElement(station, "div", `place ${kind}`));
      return { machine, input, work, output };
    });
  }

  /** Draw a moment: for each machine its state, and the parts in its three places. */
  show(moment) {
    // All measuring comes before any change, or the browser would lay out the page for each part.
    const box = ({ offsetLeft: x, offsetTop: y, offsetWidth: width }) => ({ x, y, width });
    const boxes = this.stations.map((s) => ({ input: box(s.input), work: box(s.work), output: box(s.output) }));
    const shown = new Map();
    const arrows = [];
    this.stations.forEach((station, m) => {
      const { state, ...places } = moment[m];
      for (const side of ["input", "output"]) this.showStore(station[side], station.machine[side], places[side].length);
      const { length } = places.work;
      station.work.dataset.state = state.name;
      station.work.textContent = length > 1 ? `${state.name} ×${length}` : state.name;
      station.work.style.background = state.colour;
      // The parts of a batch take up the room of the operation's name.
      if (length < 2) addElement(station.work, "small", "", places.work[0]?.operation);
      for (const [side, parts] of Object.entries(places)) {
        parts.slice(0, PARTS_IN_A_STORE).forEach((part, slot) => {
          // A job whose operations overlap is in several places at once.
          const key = shown.has(part.job) ? `${part.job} ${m} ${side} ${slot}` : part.job;
          shown.set(key, this.showPart(key, part, boxes[m][side], slot));
          if (part.isBlocking && boxes[part.nextMachine] && part.nextMachine !== m) {
            arrows.push(arrowBetween(boxes[m].work, boxes[part.nextMachine].work));
          }
        });
      }
    });
    for (const [key, element] of this.parts) if (!shown.has(key)) element.remove();
    this.parts = shown;
    this.root.querySelector("g").replaceChildren(...arrows);
  }

  showStore(element, capacity, level) {
    element.classList.toggle("absent", capacity === 0);
    element.classList.toggle("full", capacity > 0 && level >= capacity);
    element.textContent =
      capacity === 0 ? "no store" : capacity === null ? `${level} waiting` : `${level} of ${capacity}`;
  }

  showPart(key, part, { x, y, width }, slot) {
    const element = this.parts.get(key) ?? addElement(this.root, "div", "part", part.name);
    element.title = `${part.name} (${part.operation})`;
    element.style.width = `${width - 6}px`;
    element.style.transform = `translate(${x + 3}px, ${y + PART_PITCH * (slot + 1)}px)`;
    return element;
  }
}

function arrowBetween(from, to) {
  const arrow = document.createElementNS("http://www.w3.org/2000/svg", "path");
  const isForward = to.x > from.x || (to.x === from.x && to.y > from.y);
  // The two directions keep to different heights, so that both arrows of a ring can be seen.
  const [height, bend] = isForward ? [8, -26] : [78, 26];
  const [x0, x1] = isForward ? [from.x + from.width, to.x] : [from.x, to.x + to.width];
  const [y0, y1] = [from.y + height, to.y + height];
  arrow.setAttribute("d", `M${x0} ${y0}Q${(x0 + x1) / 2} ${(y0 + y1) / 2 + bend} ${x1} ${y1}`);
  return arrow;
}
