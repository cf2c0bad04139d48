// The form that runs an algorithm, built from its parameters' schemas.

import { call, startJob, statuses } from "./api.js";
import { byId, element, option } from "./elements.js";
import { counted } from "./values.js";

const HINTS = {
  vertex: "an id",
  "event-time": "a time",
  "event-duration": "a duration",
  algorithm: "an algorithm",
};

/** The column that names the groups, for the built-ins that find some. */
const GROUPS = { leiden: "community", lpa: "community", components: "component" };

export class JobForm {
  #algorithms = [];
  #fields = [];
  #running = null;

  /** `target()` gives the graph, range and filters; `finished(job)` gets a job that has rows. */
  constructor(target, finished) {
    byId("algorithm").addEventListener("change", () => this.#build());
    byId("cancel").addEventListener("click", () => this.cancel());
    byId("job").addEventListener("submit", async (event) => {
      event.preventDefault();
      try {
        await this.#run(target(), finished);
      } catch (error) {
        say(error.message, true);
      } finally {
        this.#running = null;
        busy(false);
      }
    });
  }

  async load() {
    this.#algorithms = (await call("algorithms")).algorithms;
    byId("algorithm").replaceChildren(...this.#algorithms.map(({ name }) => option(name)));
    byId("algorithm").value = "pagerank";
    this.#build();
  }

  async cancel() {
    if (this.#running) await call(`jobs/${this.#running}`, { method: "DELETE" });
  }

  #build() {
    const algorithm = this.#algorithms.find(({ name }) => name === byId("algorithm").value);
    byId("about").textContent = (algorithm.error ?? algorithm.summary).replaceAll("`", "");
    byId("track").value = GROUPS[algorithm.name] ?? "";
    this.#fields = algorithm.parameters.map(field);
    byId("parameters").replaceChildren(...this.#fields.map(({ label }) => label));
    byId("more").hidden = !this.#fields.length;
    byId("more").open ||= algorithm.parameters.some(({ required }) => required);
  }

  async #run({ graph, range, filters }, finished) {
    const [window, step, zone, track] = ["window", "step", "zone", "track"].map(
      (id) => byId(id).value.trim() || undefined,
    );
    const sweep = !!(window ?? step);
    const given = this.#fields.map(({ name, read }) => [name, read()]);
    const windows = sweep ? { window, step, zone } : {};
    busy(true);
    const { id } = await startJob({
      graph,
      algorithm: byId("algorithm").value,
      params: Object.fromEntries(given),
      view: { ...range, ...filters, ...windows, undirected: byId("undirected").checked },
      track: sweep ? track : undefined,
    });
    this.#running = id;
    byId("cancel").disabled = false;
    let status;
    for await (status of statuses(id)) report(status);
    if (status?.state === "done") {
      await finished({ job: id, graph, name: status.algorithm, range, sweep });
    } else if (!["canceled", "failed"].includes(status?.state)) {
      say("The daemon stopped before the job had ended.", true);
    }
  }
}

function field({ name, required, default: usual, schema }) {
  const kinds = (schema.anyOf ?? [schema]).filter(({ type }) => type !== "null");
  const kind = kinds.length === 1 ? kinds[0] : {};
  const text = required ? `${name} *` : name;
  if (kind.type === "boolean") {
    const box = element("input", { type: "checkbox", name, checked: usual === true });
    return { name, label: element("label", { class: "check" }, box, text), read: () => box.checked };
  }
  if (kind.enum) {
    const list = element("select", { name }, ...kind.enum.map((value) => option(String(value))));
    list.selectedIndex = Math.max(kind.enum.indexOf(usual), 0);
    const read = () => kind.enum[list.selectedIndex];
    return { name, label: element("label", {}, text, list), read };
  }
  const hint = kind.type === "array" ? "a, b, …" : HINTS[kind.format];
  const placeholder = String(usual ?? "") || hint;
  const input = element("input", { name, required, placeholder, autocomplete: "off" });
  return { name, label: element("label", {}, text, input), read: () => typed(input.value, kind) };
}

/** Text is left as text where the daemon can tell what it means: it knows the graph's ids. */
function typed(text, kind) {
  if (!text.trim()) return undefined;
  if (kind.type !== "string" && (!kind.type || /^\s*[[{]/.test(text))) {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  return kind.type === "array" ? text.split(",").map((item) => item.trim()) : text;
}

function busy(running) {
  byId("run").hidden = running;
  byId("cancel").hidden = byId("progress").hidden = !running;
  byId("cancel").disabled = true;
  byId("progress").removeAttribute("value");
}

export function say(message, failed = false) {
  byId("status").textContent = message;
  byId("status").classList.toggle("error", failed);
}

function report({ state, superstep, windows, windows_done, runtime, rows, converged, error, compiling }) {
  if (compiling) return say("Compiling, which only a first run needs");
  if (windows > 1) byId("progress").value = windows_done / windows;
  const place = windows > 1 ? `Window ${Math.min(windows_done + 1, windows)} of ${windows}` : "";
  const messages = {
    queued: "Waiting its turn",
    canceled: "Canceled",
    failed: error,
    done: `${counted(rows ?? 0, "row")} in ${runtime.toFixed(2)} s` +
      (converged ? "" : ". It stopped at its limit of iterations, before it converged."),
  };
  say(messages[state] ?? (place || (superstep ? `Step ${superstep}` : "Preparing")), !!error);
}
