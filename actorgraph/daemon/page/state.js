// The one value that the page is drawn from. Every part changes it here, and none keeps a copy.

import { addressOf, readAddress } from "./address.js";
import { keepToken } from "./api.js";
import { notify } from "./notice.js";
import { redraw } from "./parts.js";

const NARROWING = ["start", "end", "where", "where_vertex", "around", "hops"];

/** What is dropped, as it has lost its meaning, when any of some other fields changes. */
const DEPENDS_ON = {
  counterparty: ["account"],
  side: ["account", "counterparty"],
  list_sort: ["list", "amount"],
  list_page: ["account", "counterparty", "side", "list", "list_sort", "amount", ...NARROWING],
  sort: ["job"],
  find: ["job"],
  size: ["job"],
  colour: ["job"],
  page: ["job", "sort", "find"],
  row: ["job", "sort", "find", "page", "alert", "account", ...NARROWING],
  since: ["watch"],
  alert: ["watch", "job", "account", ...NARROWING],
};

export let state = Object.freeze({});

/** `how` is "push" for a step that Back undoes, "replace", or "later" until `record` is called. */
export function change(fields, how = "push") {
  const moved = "graph" in fields && fields.graph !== state.graph;
  const next = { ...(moved ? {} : state) };
  for (const [key, value] of Object.entries(fields)) {
    if (value == null || value === "") delete next[key];
    else next[key] = typeof value === "object" ? value : String(value);
  }
  for (const [key, causes] of Object.entries(DEPENDS_ON)) {
    if (!(key in fields) && causes.some((cause) => next[cause] !== state[cause])) delete next[key];
  }
  if (how !== "replace" && addressOf(next) !== addressOf(state)) notify("");
  state = Object.freeze(next);
  if (how !== "later") record(how);
  redraw();
}

export function record(how = "push") {
  const address = addressOf(state);
  if (address !== (location.hash || "#")) history[`${how}State`](null, "", address);
}

export function followAddress() {
  const read = () => {
    const { state: found, damaged, token } = readAddress(location.hash);
    if (token) keepToken(token);
    state = Object.freeze(found);
    record("replace");
    notify(
      damaged.length ? "The job in this link cannot be read. The link may be cut short." : "",
      true,
    );
    redraw();
  };
  addEventListener("popstate", read);
  read();
}

/** The window and the conditions, as the daemon's routes take them. */
export const eventsChosen = ({ start, end, where, where_vertex } = state) => ({
  start,
  end,
  where,
  where_vertex,
});

/** Those, and the neighbourhood. */
export function viewChosen() {
  const near = state.around && { around: [state.around], hops: Number(state.hops ?? 1) };
  return { ...eventsChosen(), ...near };
}

export const openAccount = (id) =>
  change({
    account: id,
    around: id,
    counterparty: null,
    side: null,
    panel: "account",
    row: null,
    alert: null,
  });

export const openEdge = (src, dst) =>
  change({ account: src, counterparty: dst, side: "out", list: null, panel: "account" });
