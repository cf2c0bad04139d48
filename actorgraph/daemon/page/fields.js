// A field for one parameter of an algorithm, built from its schema.

import { call, graphPath, missing, parse } from "./api.js";
import { element, option } from "./elements.js";
import { state } from "./state.js";

const MOST_CHECKED = 20; // ids of a list
const HINTS = {
  vertex: "an id",
  "event-time": "a time",
  "event-duration": "a duration",
  algorithm: "an algorithm",
};
const ITEM = /\s*(?:"((?:[^"]|"")*)"\s*|([^,]*))(?:,|$)/gy;

/** It gives the field's `label`, and `read()` for its value, which is undefined if it is left out. */
export function field({ name, required, default: usual, schema }, given) {
  const kinds = (schema.anyOf ?? [schema]).filter(({ type }) => type !== "null");
  const kind = kinds.length === 1 ? kinds[0] : {};
  const text = required ? `${name} *` : name;
  const unlessUsual = (value) => (value === usual ? undefined : value);
  if (kind.type === "boolean") {
    const box = element("input", { type: "checkbox", name, checked: (given ?? usual) === true });
    return {
      name,
      label: element("label", { class: "check" }, box, text),
      read: () => unlessUsual(box.checked),
    };
  }
  if (kind.enum) {
    const list = element("select", { name }, ...kind.enum.map((value) => option(String(value))));
    list.selectedIndex = Math.max(kind.enum.indexOf(given ?? usual), 0);
    return {
      name,
      label: element("label", {}, text, list),
      read: () => unlessUsual(kind.enum[list.selectedIndex]),
    };
  }
  const hint = { array: 'a, b, "c, d"', object: '{"a": 1}' }[kind.type] ?? HINTS[kind.format];
  const placeholder = String(usual ?? "") || hint;
  const input = element("input", {
    name,
    required,
    placeholder,
    autocomplete: "off",
    value: written(given),
  });
  return {
    name,
    label: element("label", {}, text, input),
    read: () => typed(input.value, kind, name),
  };
}

/** As it would be typed. */
export function written(value) {
  if (typeof value !== "object" || value === null) return String(value ?? "");
  if (!Array.isArray(value) || value.some((item) => typeof item === "object"))
    return JSON.stringify(value);
  const quoted = (item) =>
    /[,"]|^[\s[{]|\s$/.test(item) ? `"${item.replaceAll('"', '""')}"` : item;
  return value.map((item) => quoted(String(item))).join(", ");
}

/** Items between commas. One that has a comma of its own stands in double quotes, as in CSV. */
export const listed = (text) =>
  [...text.matchAll(ITEM)]
    .map(([, quoted, bare]) => quoted?.replaceAll('""', '"') ?? bare.trim())
    .filter(Boolean);

/** Text is left as text where the daemon can tell what it means: it knows the graph's ids. */
function typed(text, kind, name) {
  if (!text.trim()) return undefined;
  if (kind.type !== "string" && (!kind.type || /^\s*[[{]/.test(text))) {
    try {
      return parse(text);
    } catch {
      if (kind.type !== "array") return text;
    }
  }
  if (kind.type !== "array") return text;
  return kind.items?.format === "vertex" ? vertices(text, name) : listed(text);
}

/** An id may have a comma in it, and only the graph can tell. */
async function vertices(text, name) {
  const [ids, path] = [listed(text), `${graphPath(state.graph)}/vertices`];
  if (ids.length < 2 || ids.length > MOST_CHECKED) return ids;
  const exists = (id) =>
    call(`${path}/${encodeURIComponent(id)}`, { query: { limit: 0 } }).catch(missing);
  if (await exists(text.trim())) return [text.trim()];
  for (let k = 1; k < ids.length; k++) {
    const joined = `${ids[k - 1]}, ${ids[k]}`;
    if (text.includes(joined) && (await exists(joined))) {
      throw new Error(
        `${name}: “${joined}” is one id. Put it in double quotes, as "${joined}". ` +
          "If you mean two, put each in its own.",
      );
    }
  }
  return ids;
}
