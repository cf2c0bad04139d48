// What a view is narrowed to, in words, and as chips that each undo one part of it.

import { button, byId, element } from "./elements.js";
import { whenChanged } from "./parts.js";
import { change, viewChosen } from "./state.js";
import { counted, showRange } from "./values.js";

/** Each part's words, and the state's fields that make it. */
function partsOf({ start, end, where, where_vertex, around, hops }) {
  return [
    (start ?? end) != null && [showRange({ start, end }), "start", "end"],
    where && [`events where ${where}`, "where"],
    where_vertex && [`vertices where ${where_vertex}`, "where_vertex"],
    around && [`${counted(hops ?? 1, "hop")} around ${around.join(", ")}`, "around", "hops"],
  ].filter(Boolean);
}

export function describeView(view) {
  const words = partsOf(view).map(([text]) => text);
  return [...((view.start ?? view.end) == null ? ["all time"] : []), ...words].join(", ");
}

const without = (keys) => Object.fromEntries(keys.map((key) => [key, null]));

export function chip(text, keys) {
  const click = ({ currentTarget }) => {
    currentTarget.closest("[tabindex]")?.focus({ preventScroll: true });
    change(without(keys));
  };
  const cross = element("span", { "aria-hidden": "true" }, "×");
  const about = { class: "chip", title: `Remove: ${text}`, "aria-label": `Remove: ${text}`, click };
  return button(about, element("span", {}, text), cross);
}

whenChanged(viewChosen, (view) => {
  const parts = partsOf(view);
  for (const place of document.querySelectorAll(".narrowing")) {
    const words = parts.length ? place.dataset.some : place.dataset.none;
    const chips = parts.map(([text, ...keys]) => chip(text, keys));
    place.replaceChildren(element("span", { class: "hint" }, words), ...chips);
  }
  byId("unfilter").hidden = !parts.length;
});

byId("unfilter").addEventListener("click", () => {
  byId("narrowing").focus();
  change(without(partsOf(viewChosen()).flatMap(([, ...keys]) => keys)));
});
