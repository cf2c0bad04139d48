// The tabs beside the network.

import { byId } from "./elements.js";
import { whenChanged } from "./parts.js";
import { change, state } from "./state.js";

const PANELS = ["account", "algorithm", "patterns"];

export const panel = () =>
  PANELS.includes(state.panel) ? state.panel : state.account ? "account" : "algorithm";

whenChanged(panel, (chosen) => {
  for (const name of PANELS) byId(`tab-${name}`).setAttribute("aria-pressed", name === chosen);
  for (const card of document.querySelectorAll("[data-panels]")) {
    card.hidden = !card.dataset.panels.split(" ").includes(chosen);
  }
});

for (const name of PANELS) {
  byId(`tab-${name}`).addEventListener("click", () => change({ panel: name }));
}
