// Activity over time, and the window that is dragged across it.

import { byId, shape } from "./elements.js";
import { graph } from "./graphs.js";
import { whenChanged } from "./parts.js";
import { change, record, state } from "./state.js";
import { counted, isDate, position, showRange, showTime } from "./values.js";

const HEIGHT = 40;

const svg = byId("timeline");
let [bounds, events] = [[], []];

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const isNarrowed = () => (state.start ?? state.end) != null;

/** The window's two ends, counted in bins. */
function ends() {
  const count = events.length;
  const [first, last] = [position(bounds[0]), position(bounds[count])];
  const place = (time) => clamp(((position(time) - first) / (last - first)) * count || 0, 0, count);
  return [place(state.start ?? bounds[0]), place(state.end ?? bounds[count])];
}

/** A whole drag is one step for Back, so the address waits for its end. */
const chooseBins = (low, high) => change({ start: bounds[low], end: bounds[high] }, "later");

function move([low, high], bins) {
  const width = Math.max(high - low, 1);
  const first = clamp(low + bins, 0, events.length - width);
  chooseBins(first, first + width);
}

function drag(down) {
  const count = events.length;
  const box = svg.getBoundingClientRect();
  const binAt = ({ clientX }) =>
    clamp(Math.floor(((clientX - box.left) / box.width) * count), 0, count - 1);
  const [low, high] = ends().map(Math.round);
  const [grip, origin] = [down.target.dataset.grip, binAt(down)];
  const anchor = clamp({ start: high - 1, end: low }[grip] ?? origin, 0, count - 1);
  const follow = (event) => {
    const bin = binAt(event);
    if (grip === "window") move([low, high], bin - origin);
    else chooseBins(Math.min(anchor, bin), Math.max(anchor, bin) + 1);
  };
  svg.setPointerCapture(down.pointerId);
  svg.onpointermove = follow;
  svg.onlostpointercapture = () => {
    svg.onpointermove = null;
    record();
  };
  if (!grip) follow(down);
}

function nudge(event) {
  const bins = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!bins) return;
  event.preventDefault();
  const count = events.length;
  const [low, high] = ends().map(Math.round);
  if (!event.shiftKey) move([low, high], bins);
  else if (low < count) chooseBins(low, clamp(high + bins, low + 1, count));
}

function draw() {
  const [count, width] = [events.length, svg.clientWidth];
  byId("range").textContent = showRange(state);
  byId("all-time").disabled = !isNarrowed();
  if (!count || !width) return;
  const [unit, peak] = [width / count, Math.max(...events, 1)];
  const [low, high] = ends();
  const parts = events.map((added, bin) => {
    const height = added && Math.max((added / peak) * (HEIGHT - 4), 1.5);
    const inside = bin + 0.5 > low && bin + 0.5 < high;
    const box = { x: bin * unit + 1, y: HEIGHT - height, width: Math.max(unit - 2, 1), height };
    const title = `${showTime(bounds[bin])}: ${counted(added, "event")}`;
    return shape(
      "rect",
      { ...box, rx: 1.5, class: inside ? "bar inside" : "bar" },
      shape("title", {}, title),
    );
  });
  const stride = Math.ceil(130 / unit);
  for (let bin = 0; bin === 0 || bin * unit < width - 90; bin += stride) {
    parts.push(shape("text", { x: bin * unit, y: HEIGHT + 13 }, showTime(bounds[bin])));
  }
  if (isNarrowed()) {
    const box = { x: low * unit, y: 0.5, width: (high - low) * unit, height: HEIGHT };
    parts.push(shape("rect", { ...box, rx: 3, class: "window", "data-grip": "window" }));
    for (const [grip, bin] of [
      ["start", low],
      ["end", high],
    ]) {
      const box = { x: bin * unit - 2, y: HEIGHT / 2 - 11, width: 4, height: 22 };
      parts.push(shape("rect", { ...box, rx: 2, class: "handle", "data-grip": grip }));
    }
  }
  svg.replaceChildren(...parts);
}

whenChanged(
  () => [graph()?.activity, state.start, state.end],
  ([activity]) => {
    ({ bounds, events } = activity ?? { bounds: [], events: [] });
    byId("activity").hidden = !events.length;
    byId("in-utc").hidden = !isDate(bounds[0]);
    draw();
  },
);

new ResizeObserver(draw).observe(svg);
svg.addEventListener("pointerdown", drag);
svg.addEventListener("keydown", nudge);
for (const type of ["keyup", "blur"]) svg.addEventListener(type, () => record());
byId("all-time").addEventListener("click", () => change({ start: null, end: null }));
