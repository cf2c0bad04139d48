// The boxes for conditions and hops. What they show applies before anything else is done.

import { byId } from "./elements.js";
import { graph } from "./graphs.js";
import { always, whenChanged } from "./parts.js";
import { change, state } from "./state.js";

const BOXES = { where: byId("where"), where_vertex: byId("where-vertex"), hops: byId("hops") };

const shown = (key) => state[key] ?? BOXES[key].defaultValue;

export function applyFilters() {
  if (!BOXES.hops.validity.valid) BOXES.hops.value = shown("hops");
  const typed = Object.entries(BOXES).map(([key, box]) => [key, box.value.trim()]);
  const edits = typed.filter(
    ([key, text]) =>
      text !==
      shown(key)
        .replace(/[\r\n]/g, "")
        .trim(),
  );
  if (edits.length) change(Object.fromEntries(edits));
}

for (const [key, box] of Object.entries(BOXES)) {
  whenChanged(
    () => [state.graph, shown(key)],
    ([, text]) => (box.value = text),
  );
}

always(() => (BOXES.hops.disabled = !state.around));

whenChanged(graph, (about) => {
  const example = (properties, otherwise) => {
    const [key, kind] =
      Object.entries(properties ?? {}).find(([, kind]) => /^(int|float|text)$/.test(kind)) ?? [];
    return key ? `such as ${quotedName(key)} ${kind === "text" ? "== 'a'" : "> 100"}` : otherwise;
  };
  BOXES.where.placeholder = example(about?.edge_properties, "such as src != dst");
  BOXES.where_vertex.placeholder = example(about?.vertex_properties, "such as id != 'a'");
});

/** A property's name, as a condition spells it. */
export const quotedName = (key) => (/^[A-Za-z_]\w*$/.test(key) ? key : `\`${key}\``);

byId("filters").addEventListener("submit", (event) => {
  event.preventDefault();
  applyFilters();
});
BOXES.hops.addEventListener("change", () => byId("filters").requestSubmit());
// Not on blur: the page may move as a condition applies, and the click would then miss.
const elsewhere = ({ target }) => byId("filters").contains(target) || applyFilters();
addEventListener("click", elsewhere, true);
addEventListener("keydown", (event) => event.key === "Enter" && elsewhere(event), true);
