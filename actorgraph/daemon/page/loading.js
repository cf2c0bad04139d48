// Loading the files that are dropped or chosen, one after another, and each of them once.

import { call, graphPath, untilReachable } from "./api.js";
import { byId } from "./elements.js";
import { notify } from "./notice.js";
import { refresh } from "./parts.js";
import { askHowToRead, asksForOption } from "./reading.js";
import { sampleFile } from "./sample.js";
import { change, state } from "./state.js";
import { counted } from "./values.js";

const waiting = []; // the first of them is being loaded

/** Each becomes a graph of its own, unless they go `into` one. */
function take(files, into) {
  const idle = !waiting.length;
  for (const file of files) {
    const isTaken = waiting.some(
      (other) => other.file.name === file.name && other.file.size === file.size,
    );
    if (!isTaken) waiting.push({ file, into });
  }
  if (idle && waiting.length) return loadAll();
}

async function loadAll() {
  const told = [];
  let failed = false;
  for (; waiting.length; waiting.shift()) {
    const [{ file, into }] = waiting;
    try {
      told.push(await load(file, into, told.length + waiting.length > 1));
    } catch (error) {
      failed = true;
      told.push(
        error.message.includes(file.name) ? error.message : `${file.name}: ${error.message}`,
      );
      if (error.unreachable) untilReachable();
    }
  }
  notify(told.filter(Boolean).join(" "), failed);
}

/** It gives what there is to say about the load. */
async function load(file, into, oneOfSeveral) {
  notify(`Loading ${file.name}…`);
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Error("it cannot be read. If it is a folder, drop the files in it.");
    });
  const name = into ?? (await unusedName(file.name.replace(/\..*/, "").slice(0, 180) || "graph"));
  // With this key, the daemon writes a file to a graph once, however often it is sent.
  const key = `${file.size}-${file.lastModified}-${encodeURIComponent(file.name).slice(0, 200)}`;
  const headers = { "Content-Type": "application/octet-stream", "Idempotency-Key": key };
  for (let query = null; ;) {
    try {
      const report = await call(`${graphPath(name)}/edges`, {
        method: "POST",
        body: file,
        query: query ?? {},
        headers,
      });
      if (!into) change({ graph: name });
      refresh();
      const where =
        into || oneOfSeveral
          ? `The ${counted(report.rows, "event")} of ${file.name} are in “${name}”.`
          : "";
      return [where, remarks(file, report)].filter(Boolean).join(" ");
    } catch (error) {
      if (error.message.startsWith("the Idempotency-Key"))
        return `${file.name} is in “${name}” already.`;
      error.message = error.message.replace("the body", () => file.name);
      if (error.status !== 422 || !(query || asksForOption(error.message))) throw error;
      notify("");
      query = await askHowToRead(error.message, !query);
      if (!query) return oneOfSeveral ? `${file.name} was not loaded.` : "";
      notify(`Loading ${file.name}…`);
    }
  }
}

function remarks({ name }, { skipped, problems: [problem], notes: [note] }) {
  if (skipped)
    return `Skipped ${counted(skipped, "bad row")} of ${name}. The first is line ${problem.line}: ${problem.reason}`;
  return note ? `${name}, line ${note.line}: ${note.reason}` : "";
}

async function unusedName(stem) {
  const { graphs } = await call("graphs");
  let name = stem;
  for (let k = 2; graphs.includes(name); k++) name = `${stem}-${k}`;
  return name;
}

for (const [opener, input, into] of [
  ["choose", "file", () => null],
  ["choose-more", "more-events", () => state.graph],
]) {
  byId(opener).addEventListener("click", () => byId(input).click());
  byId(input).addEventListener("change", ({ target }) => {
    take([...target.files], into());
    target.value = "";
  });
}
byId("sample").addEventListener("click", ({ detail }) => detail < 2 && take([sampleFile()]));
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") take([...event.dataTransfer.files]);
  });
}
