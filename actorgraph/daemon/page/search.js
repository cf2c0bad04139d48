// The box that finds an account by its id or name.

import { call, graphPath } from "./api.js";
import { byId, element } from "./elements.js";
import { graph } from "./graphs.js";
import { loaded, redraw, whenChanged } from "./parts.js";
import { openAccount, state } from "./state.js";

const box = byId("find-account");
let found = [];
let active = -1;
let answered = null; // the text that `found` is for
let entered = false;

const isTyped = () => box.value.trim() !== "";

function open(id) {
  clear();
  openAccount(id);
  byId("account").scrollIntoView({ block: "nearest" });
}

function clear() {
  box.value = "";
  entered = false;
  redraw();
}

function mark(place) {
  active = place;
  const items = [...byId("suggestions").children];
  items.forEach((item, k) => item.setAttribute("aria-selected", k === active));
  items[active]?.scrollIntoView({ block: "nearest" });
  box.setAttribute("aria-activedescendant", items[active]?.id ?? "");
}

/** Enter opens the account that is marked, or else the only one that the text can mean. */
function enter() {
  entered = answered !== box.value;
  if (entered) return;
  const exact = found.filter(({ id }) => String(id) === box.value);
  const candidates = [exact, found.filter(({ whole }) => whole)].find((some) => some.length) ?? [];
  const meant = found[active] ?? (candidates.length === 1 ? candidates[0] : null);
  if (meant) open(meant.id);
  else if (found.length) mark(0);
}

function show(answer, asked) {
  [found, answered] = [answer?.vertices ?? [], asked?.like];
  byId("suggestions").replaceChildren(
    ...found.map(({ id, name }, k) => {
      const named =
        name && name !== String(id) ? [element("span", { class: "hint" }, ` ${name}`)] : [];
      const about = { id: `suggestion-${k}`, role: "option", click: () => open(id) };
      return element("li", about, String(id), ...named);
    }),
  );
  const more = answer ? answer.total - found.length : 0;
  byId("found-note").textContent =
    answer?.total === 0
      ? `There is no account like “${asked.like.trim()}” in ${asked.name}.`
      : more
        ? `And ${more.toLocaleString("en")} more. Type more of it.`
        : "";
  byId("found").hidden = !asked;
  box.setAttribute("aria-expanded", !!asked);
  mark(-1);
  if (entered && answer) enter();
}

whenChanged(() => state.graph, clear);
loaded(
  byId("found"),
  () => (graph() && isTyped() ? { name: state.graph, like: box.value } : null),
  ({ name, like }) => call(`${graphPath(name)}/ids`, { query: { like } }),
  show,
);

box.addEventListener("input", () => {
  entered = false;
  redraw();
});
box.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && found.length)
    mark(active < 0 && step < 0 ? found.length - 1 : (active + step + found.length) % found.length);
  else if (event.key === "Enter" && isTyped() && !event.isComposing) enter();
  else if (event.key === "Escape") clear();
  else return;
  event.preventDefault();
});
// The list shows only while the box has the focus, so a press on it must not take that away.
byId("found").addEventListener("mousedown", (event) => event.preventDefault());
