// The daemon's API. Addresses are relative, so the page works under any prefix.

import { byId } from "./elements.js";

const KEY = `actorgraph token ${location.pathname}`;
const linked = /^#token=(.+)/.exec(location.hash);
if (linked) {
  sessionStorage.setItem(KEY, decodeURIComponent(linked[1]));
  history.replaceState(null, "", location.pathname);
}

let asking = null;

function askForToken() {
  asking ??= new Promise((resolve) => {
    const dialog = byId("login");
    byId("login-hint").textContent = sessionStorage.getItem(KEY)
      ? "That token was refused."
      : "The daemon printed it as it started, unless ACTORGRAPH_TOKEN was set.";
    dialog.onclose = () => {
      sessionStorage.setItem(KEY, byId("token").value.replace(/[^!-~]/g, ""));
      byId("token").value = "";
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

/** An integer beyond 2**53 keeps its digits, as text. */
function parse(text) {
  const exact = (value, source) =>
    typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source);
  return JSON.parse(text, (_, value, { source } = {}) => (exact(value, source) ? source : value));
}

export async function request(path, { query = {}, headers = {}, ...init } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values].flat().filter((value) => value != null).map((value) => [name, value]),
  );
  for (;;) {
    const token = sessionStorage.getItem(KEY);
    const response = await fetch(`v1/${path}?${new URLSearchParams(pairs)}`, {
      ...init,
      headers: token ? { ...headers, Authorization: `Bearer ${token}` } : headers,
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const { detail } = await response.json().catch(() => ({}));
      const error = new Error(detail ?? `The daemon answered ${response.status}.`);
      throw Object.assign(error, { status: response.status });
    }
    await askForToken();
  }
}

export const call = async (path, options) => parse(await (await request(path, options)).text());

export const graphPath = (name) => `graphs/${encodeURIComponent(name)}`;

export const rowsOf = (job, query) => call(`jobs/${job}/result`, { query });

export const startJob = (job) =>
  call("jobs", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(job),
  });

/** Each status of a job, until it ends. EventSource cannot send the token, so this reads it. */
export async function* statuses(job) {
  const response = await request(`jobs/${job}/events`);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let held = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (held + chunk.value).split("\n");
    held = lines.pop();
    for (const line of lines) if (line.startsWith("data: ")) yield parse(line.slice(6));
  }
}
