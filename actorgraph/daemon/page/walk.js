// The events of one path, cycle or match, drawn over the network as arrows.

import { byId, element, shape } from "./elements.js";
import { whenChanged } from "./parts.js";
import { chosenRow } from "./result.js";
import { change, openAccount, state } from "./state.js";
import { show, showTime } from "./values.js";
import { chosenAlert } from "./watches.js";

const RADIUS = 7;
const MOST_LABELS = 6; // beyond it, arrows have numbers, and a list says the rest

let events = null;

const keyOf = (end) => JSON.stringify(end);
const nameOf = (end) => (typeof end === "object" ? "( )" : String(end));
const labelOf = ({ time, values }) => [showTime(time), ...values.map(show)].filter(Boolean).join(" · ");

/** On an ellipse, which a path leaves open below. A vertex that every event touches is its centre. */
function placesOf(ends, width, height) {
  const touchesAll = (key) => events.every(({ src, dst }) => keyOf(src) === key || keyOf(dst) === key);
  const centre = ends.length > 4 ? ends.map(keyOf).find(touchesAll) : null;
  const ring = ends.map(keyOf).filter((key) => key !== centre);
  const isOpen = !centre && events.length < ends.length;
  const [across, down] = [Math.max(width / 2 - Math.min(110, width / 6), 20), Math.max(height / 2 - 36, 20)];
  const places = new Map(ring.map((key, k) => {
    const turns = isOpen ? (0.8 * k) / (ring.length - 1) - 0.4 : k / ring.length - (ring.length === 2) / 4;
    const [sin, cos] = [Math.sin(2 * Math.PI * turns), Math.cos(2 * Math.PI * turns)];
    return [key, { x: width / 2 + sin * across, y: height / 2 - cos * down * (ring.length > 1), below: cos < -0.01 || ring.length === 1 }];
  }));
  return places.set(centre, { x: width / 2, y: height / 2, below: true });
}

function draw() {
  if (!events) return;
  const numbered = events.length > MOST_LABELS || byId("walk").clientWidth < 480;
  const line = (event) => `${nameOf(event.src)} ${event.either ? "–" : "→"} ${nameOf(event.dst)}: ${labelOf(event)}`;
  byId("walk-list").hidden = !numbered;
  byId("walk-list").replaceChildren(...events.map((event) => element("li", {}, line(event))));
  const { width, height } = byId("walk-drawing").getBoundingClientRect();
  const ends = [...new Map(events.flatMap(({ src, dst }) => [src, dst]).map((end) => [keyOf(end), end])).values()];
  const [places, drawn] = [placesOf(ends, width, height), new Map()];
  const arrows = events.map((event, k) => {
    const pair = keyOf([event.src, event.dst]);
    drawn.set(pair, (drawn.get(pair) ?? 0) + 1);
    const [from, to] = [event.src, event.dst].map((end) => places.get(keyOf(end)));
    return arrow(from, to, drawn.get(pair), numbered ? String(k + 1) : labelOf(event), event.either);
  });
  const vertices = ends.map((end, k) => {
    const { x, y, below } = places.get(keyOf(end));
    const click = typeof end !== "object" && (() => openAccount(end));
    return shape("g", { class: k ? "vertex" : "vertex first", click },
      shape("circle", { cx: x, cy: y, r: RADIUS }),
      shape("text", { x, y: y + (below ? 24 : -14) }, nameOf(end)));
  });
  byId("walk-shapes").replaceChildren(...arrows, ...vertices);
  byId("walk-drawing").setAttribute("aria-label", events.map(line).join(". "));
}

/** It bows to its left, and the `nth` between two vertices further, so that none hides another. */
function arrow(from, to, nth, label, either) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bow = (24 + 40 * Math.min(nth - 1, 5)) / (Math.hypot(dx, dy) || 1);
  const bend = from === to
    ? { x: from.x, y: from.y - 50 - 40 * nth }
    : { x: (from.x + to.x) / 2 + dy * bow, y: (from.y + to.y) / 2 - dx * bow };
  const gap = (RADIUS + 3) / Math.hypot(to.x - bend.x, to.y - bend.y);
  const tip = { x: to.x + (bend.x - to.x) * gap, y: to.y + (bend.y - to.y) * gap };
  const middle = { x: (from.x + to.x) / 4 + bend.x / 2, y: (from.y + to.y) / 4 + bend.y / 2 };
  const curve = from === to ? `C${bend.x - 50},${bend.y} ${bend.x + 50},${bend.y}` : `Q${bend.x},${bend.y}`;
  return shape("g", { class: "event" },
    shape("path", { d: `M${from.x},${from.y} ${curve} ${tip.x},${tip.y}`, "marker-end": !either && "url(#tip-of-arrow)" }),
    shape("text", { x: middle.x, y: middle.y + 4 }, label));
}

const close = () => change({ row: null, alert: null });

whenChanged(
  () => (state.alert ? chosenAlert() : chosenRow()),
  (chosen) => {
    events = chosen;
    byId("walk").hidden = !events;
    if (events) byId("walk").scrollIntoView({ block: "nearest" });
    draw();
  },
);

new ResizeObserver(draw).observe(byId("walk"));
byId("close-walk").addEventListener("click", close);
addEventListener("keydown", ({ key }) => key === "Escape" && events && close());
