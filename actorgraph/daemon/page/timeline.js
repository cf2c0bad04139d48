// Activity over time, and the window that is dragged across it.

import { byId, shape } from "./elements.js";
import { counted, position, showRange, showTime } from "./values.js";

const HEIGHT = 66;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Timeline {
  /** The window's `start` and `end`; neither for all time. */
  range = {};
  #svg = byId("timeline");
  #bounds = [];
  #events = [];

  constructor(changed) {
    this.changed = changed;
    this.#svg.addEventListener("pointerdown", (event) => this.#drag(event));
    this.#svg.addEventListener("keydown", (event) => this.#nudge(event));
    byId("all-time").addEventListener("click", () => this.choose({}));
    new ResizeObserver(() => this.#draw()).observe(this.#svg);
  }

  show({ bounds, events }) {
    [this.#bounds, this.#events] = [bounds, events];
    byId("activity").hidden = !events.length;
    this.range = {};
    this.#draw();
  }

  choose({ start, end }) {
    this.range = { start, end };
    this.#draw();
    this.changed();
  }

  /** The window's two ends, counted in bins. */
  #ends() {
    const count = this.#events.length;
    if (this.range.start == null) return [0, count];
    const [first, last] = [position(this.#bounds[0]), position(this.#bounds[count])];
    const place = (time) => clamp(((position(time) - first) / (last - first)) * count, 0, count);
    return [place(this.range.start), place(this.range.end)];
  }

  #chooseBins(low, high) {
    const [start, end] = [this.#bounds[low], this.#bounds[high]];
    if (start !== this.range.start || end !== this.range.end) this.choose({ start, end });
  }

  #move([low, high], bins) {
    const width = Math.max(high - low, 1);
    const first = clamp(low + bins, 0, this.#events.length - width);
    this.#chooseBins(first, first + width);
  }

  #drag(down) {
    const count = this.#events.length;
    const box = this.#svg.getBoundingClientRect();
    const binAt = ({ clientX }) =>
      clamp(Math.floor(((clientX - box.left) / box.width) * count), 0, count - 1);
    const [low, high] = this.#ends().map(Math.round);
    const [grip, origin] = [down.target.dataset.grip, binAt(down)];
    const anchor = clamp({ start: high - 1, end: low }[grip] ?? origin, 0, count - 1);
    const follow = (event) => {
      const bin = binAt(event);
      if (grip === "window") this.#move([low, high], bin - origin);
      else this.#chooseBins(Math.min(anchor, bin), Math.max(anchor, bin) + 1);
    };
    this.#svg.setPointerCapture(down.pointerId);
    this.#svg.onpointermove = follow;
    this.#svg.onlostpointercapture = () => (this.#svg.onpointermove = null);
    if (!grip) follow(down);
  }

  #nudge(event) {
    const bins = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!bins) return;
    event.preventDefault();
    const count = this.#events.length;
    const [low, high] = this.#ends().map(Math.round);
    if (!event.shiftKey) this.#move([low, high], bins);
    else if (low < count) this.#chooseBins(low, clamp(high + bins, low + 1, count));
  }

  #draw() {
    const [count, width] = [this.#events.length, this.#svg.clientWidth];
    byId("range").textContent = showRange(this.range);
    byId("all-time").disabled = this.range.start == null;
    if (!count || !width) return;
    const [unit, peak] = [width / count, Math.max(...this.#events, 1)];
    const [low, high] = this.#ends();
    const parts = this.#events.map((events, bin) => {
      const height = events && Math.max((events / peak) * (HEIGHT - 4), 1.5);
      const inside = bin + 0.5 > low && bin + 0.5 < high;
      const box = { x: bin * unit + 1, y: HEIGHT - height, width: Math.max(unit - 2, 1), height };
      const title = `${showTime(this.#bounds[bin])}: ${counted(events, "event")}`;
      return shape("rect", { ...box, rx: 1.5, class: inside ? "bar inside" : "bar" },
        shape("title", {}, title));
    });
    const stride = Math.ceil(130 / unit);
    for (let bin = 0; bin === 0 || bin * unit < width - 90; bin += stride) {
      parts.push(shape("text", { x: bin * unit, y: HEIGHT + 15 }, showTime(this.#bounds[bin])));
    }
    if (this.range.start != null) {
      const box = { x: low * unit, y: 0.5, width: (high - low) * unit, height: HEIGHT };
      parts.push(shape("rect", { ...box, rx: 3, class: "window", "data-grip": "window" }));
      for (const [grip, bin] of [["start", low], ["end", high]]) {
        const box = { x: bin * unit - 2, y: HEIGHT / 2 - 11, width: 4, height: 22 };
        parts.push(shape("rect", { ...box, rx: 2, class: "handle", "data-grip": grip }));
      }
    }
    this.#svg.replaceChildren(...parts);
  }
}
