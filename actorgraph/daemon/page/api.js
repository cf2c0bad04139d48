// The daemon's API. Addresses are relative, so the page works under any prefix.

import { ask, byId, element } from "./elements.js";

const KEY = `actorgraph token ${location.pathname}`;
const RETRY = 500; // milliseconds
const FROM_A_PROXY = [502, 503, 504];

let asking = null;
let waiting = null;

/** It fires "back" when the daemon answers again. */
export const connection = new EventTarget();

export const keepToken = (token) => sessionStorage.setItem(KEY, token.replace(/[^!-~]/g, ""));

async function askForToken() {
  byId("login-hint").textContent = sessionStorage.getItem(KEY)
    ? "That token was refused."
    : "The daemon printed it as it started, unless ACTORGRAPH_TOKEN was set.";
  await ask(byId("login"));
  if (byId("token").value) keepToken(byId("token").value);
  byId("token").value = "";
  asking = null;
}

export const unreachable = () =>
  Object.assign(new Error("The daemon does not answer."), { unreachable: true });

export function untilReachable() {
  const answers = ({ status }) => status === 200;
  waiting ??= (async () => {
    byId("offline").hidden = false;
    do await new Promise((resolve) => setTimeout(resolve, RETRY));
    while (!(await fetch("static/icon.svg", { cache: "no-store" }).then(answers, () => false)));
    byId("offline").hidden = true;
    waiting = null;
    connection.dispatchEvent(new Event("back"));
  })();
  return waiting;
}

/** An integer beyond 2**53 keeps its digits, as text. */
export function parse(text) {
  const exact = (value, source) =>
    typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source);
  return JSON.parse(text, (_, value, { source } = {}) => (exact(value, source) ? source : value));
}

const broken = () => Promise.reject(unreachable());

async function request(path, { query = {}, headers = {}, json, ...init } = {}) {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null)
      .map((value) => [name, value]),
  );
  if (json) [init.body, headers] = [JSON.stringify(json), { "Content-Type": "application/json" }];
  for (;;) {
    const token = sessionStorage.getItem(KEY);
    const response = await fetch(`v1/${path}?${new URLSearchParams(pairs)}`, {
      ...init,
      cache: "no-store",
      headers: token ? { ...headers, Authorization: `Bearer ${token}` } : headers,
    }).catch(broken);
    if (response.ok) return response;
    if (response.status !== 401) {
      const { detail } = await response.json().catch(() => ({}));
      if (!detail && FROM_A_PROXY.includes(response.status)) throw unreachable();
      const error = new Error(detail ?? `The daemon answered ${response.status}.`);
      throw Object.assign(error, { status: response.status });
    }
    if (token === sessionStorage.getItem(KEY)) await (asking ??= askForToken());
  }
}

export async function call(path, options) {
  return parse((await (await request(path, options)).text().catch(broken)) || "null");
}

/** For `catch`: a thing that is not there becomes null. */
export const missing = (error) => (error.status === 404 ? null : Promise.reject(error));

export const graphPath = (name) => `graphs/${encodeURIComponent(name)}`;

export const rowsOf = (job, query) => call(`jobs/${job}/result`, { query });

export async function download(path, query, name) {
  const response = await request(path, { query, headers: { Accept: "text/csv" } });
  const href = URL.createObjectURL(await response.blob().catch(broken));
  element("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Server-sent events, as `{event, id, data}`. EventSource cannot send the token. */
export async function* serverEvents(path, options) {
  const response = await request(path, options);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let held = ""; ;) {
    const { done, value } = await reader.read().catch(broken);
    if (done || options.signal.aborted) return;
    const blocks = (held + value).split("\n\n");
    held = blocks.pop();
    for (const block of blocks) {
      const fields = block.split("\n").map((line) => /^(\w*):? ?(.*)$/s.exec(line).slice(1));
      const { event, id, data } = Object.fromEntries(fields);
      yield { event, id, data: data && parse(data) };
    }
  }
}
