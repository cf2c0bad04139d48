// The events of one path, cycle or match, drawn over the network as arrows.

import { byId, element, shape } from "./elements.js";
import { whenChanged } from "./parts.js";
import { chosenRow } from "./result.js";
import { change, openAccount, state } from "./state.js";
import { show, showTime } from "./values.js";
import { chosenAlert } from "./watches.js";

const RADIUS = 7;
const MOST_COLUMNS = 3;

let events = null;

const keyOf = (end) => JSON.stringify(end);
const nameOf = (end) => (typeof end === "object" ? "( )" : String(end));
const labelOf = ({ time, values }) =>
  [showTime(time), ...values.map(show)].filter(Boolean).join(" · ");

/** The vertices by their most hops from a source, or null if that makes too many columns. */
function columnsOf(keys) {
  const depths = new Map(keys.map((key) => [key, 0]));
  for (let round = 0; round < MOST_COLUMNS; round++) {
    for (const [src, dst] of events.map(({ src, dst }) => [keyOf(src), keyOf(dst)])) {
      depths.set(dst, Math.max(depths.get(dst), depths.get(src) + 1));
    }
  }
  const count = Math.max(...depths.values()) + 1;
  if (count > MOST_COLUMNS) return null;
  return Array.from({ length: count }, (_, depth) =>
    keys.filter((key) => depths.get(key) === depth),
  );
}

/** From left to right if that fits, and else on an ellipse, which a path leaves open below. */
function placesOf(keys, width, height) {
  const [across, down] = [
    Math.max(width / 2 - Math.min(80, width / 6), 20),
    Math.max(height / 2 - 36, 20),
  ];
  const at = (x, y) => ({ x: width / 2 + x * across, y: height / 2 + y * down, below: y > -0.01 });
  const spread = (k, count) => (count > 1 ? (2 * k) / (count - 1) - 1 : 0);
  const columns = columnsOf(keys);
  const inColumns = columns?.flatMap((column, depth) =>
    column.map((key, k) => [key, at(spread(depth, columns.length), spread(k, column.length))]),
  );
  return new Map(
    inColumns ??
      keys.map((key, k) => {
        if (keys.length <= 2) return [key, at(spread(k, keys.length), 0)];
        const turns = events.length < keys.length ? 0.36 * spread(k, keys.length) : k / keys.length;
        return [key, at(Math.sin(2 * Math.PI * turns), -Math.cos(2 * Math.PI * turns))];
      }),
  );
}

/** Where the arrows' labels would cover each other, they are numbers, and a list says the rest. */
function draw() {
  if (!events) return;
  drawWith(false);
  const boxes = [...byId("walk-shapes").querySelectorAll("text")].map((text) =>
    text.getBoundingClientRect(),
  );
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  if (boxes.some((a, k) => boxes.slice(0, k).some((b) => meet(a, b)))) drawWith(true);
}

function drawWith(numbered) {
  const line = (event) =>
    `${nameOf(event.src)} ${event.either ? "–" : "→"} ${nameOf(event.dst)}: ${labelOf(event)}`;
  byId("walk-list").hidden = !numbered;
  byId("walk-list").replaceChildren(...events.map((event) => element("li", {}, line(event))));
  const { width, height } = byId("walk-drawing").getBoundingClientRect();
  const ends = [
    ...new Map(
      events.flatMap(({ src, dst }) => [src, dst]).map((end) => [keyOf(end), end]),
    ).values(),
  ];
  const [places, drawn] = [placesOf(ends.map(keyOf), width, height), new Map()];
  const arrows = events.map((event, k) => {
    const pair = keyOf([event.src, event.dst]);
    drawn.set(pair, (drawn.get(pair) ?? 0) + 1);
    const [from, to] = [event.src, event.dst].map((end) => places.get(keyOf(end)));
    return arrow(
      from,
      to,
      drawn.get(pair),
      numbered ? String(k + 1) : labelOf(event),
      event.either,
    );
  });
  const vertices = ends.map((end, k) => {
    const { x, y, below } = places.get(keyOf(end));
    const click = typeof end !== "object" && (() => openAccount(end));
    return shape(
      "g",
      { class: k ? "vertex" : "vertex first", click },
      shape("circle", { cx: x, cy: y, r: RADIUS }),
      shape("text", { x, y: y + (below ? 24 : -14) }, nameOf(end)),
    );
  });
  byId("walk-shapes").replaceChildren(...arrows, ...vertices);
  byId("walk-drawing").setAttribute("aria-label", events.map(line).join(". "));
}

/** It bows to its left, and the `nth` between two vertices further, so that none hides another. */
function arrow(from, to, nth, label, either) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const bow = (24 + 40 * Math.min(nth - 1, 5)) / (Math.hypot(dx, dy) || 1);
  const bend =
    from === to
      ? { x: from.x, y: from.y - 50 - 40 * nth }
      : { x: (from.x + to.x) / 2 + dy * bow, y: (from.y + to.y) / 2 - dx * bow };
  const gap = (RADIUS + 3) / Math.hypot(to.x - bend.x, to.y - bend.y);
  const tip = { x: to.x + (bend.x - to.x) * gap, y: to.y + (bend.y - to.y) * gap };
  const middle = { x: (from.x + to.x) / 4 + bend.x / 2, y: (from.y + to.y) / 4 + bend.y / 2 };
  const curve =
    from === to ? `C${bend.x - 50},${bend.y} ${bend.x + 50},${bend.y}` : `Q${bend.x},${bend.y}`;
  return shape(
    "g",
    { class: "event" },
    shape("path", {
      d: `M${from.x},${from.y} ${curve} ${tip.x},${tip.y}`,
      "marker-end": !either && "url(#tip-of-arrow)",
    }),
    shape("text", { x: middle.x, y: middle.y + 4 }, label),
  );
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
