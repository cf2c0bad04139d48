// A table whose rows the daemon sorts and pages. Its order and its page are fields of the state.

import { call, download } from "./api.js";
import { button, element } from "./elements.js";
import { loaded } from "./parts.js";
import { change, state } from "./state.js";
import { counted, showCell } from "./values.js";

const PAGE = 50;

/**
 * `source()` gives the rows' `path` and `query`, their usual `sort` and a name for their `file`,
 * or null. `layout(answer)` gives the `columns` to show, and what `tableRows` takes.
 */
export function pagedTable(card, fields, source, layout, shown = () => {}) {
  const [table, count, save, previous, next] = [
    "table",
    ".count",
    ".save",
    ".previous",
    ".next",
  ].map((selector) => card.querySelector(selector));
  const page = () => (/^[1-9]\d{0,8}$/.test(state[fields.page]) ? Number(state[fields.page]) : 1);
  const needs = () => {
    const from = source();
    return from && { ...from, sort: state[fields.sort] ?? from.sort, offset: (page() - 1) * PAGE };
  };
  const ask = ({ path, query, offset }, sort) =>
    call(path, { query: { ...query, sort, offset, limit: PAGE } });
  let order = null;
  let last = 1;

  /** An order or a page that the rows no longer have is given up. */
  async function load(asked) {
    const answer = await ask(asked, asked.sort).catch(async (error) => {
      if (error.status !== 422 || !state[fields.sort]) throw error;
      return { ...(await ask(asked)), stale: fields.sort };
    });
    return asked.offset && !answer.rows.length ? { ...answer, stale: fields.page } : answer;
  }

  function heading(column, kind) {
    const [up, down] = [column, `-${column}`];
    const click = () =>
      change({ [fields.sort]: order === up || (order !== down && kind === "number") ? down : up });
    const title = kind === "other" ? column : button({ click }, column);
    return element(
      "th",
      { class: kind === "number" && "number", scope: "col", "data-column": column },
      title,
    );
  }

  function show(answer, asked) {
    if (answer?.stale) return change({ [answer.stale]: null }, "replace");
    const plan = answer ? layout(answer) : { columns: [] };
    const head = JSON.stringify(plan.columns.map((column) => [column, answer.kinds[column]]));
    // The headings stay while they can, and so does the focus on one.
    if (table.dataset.head !== head) {
      const headings = plan.columns.map((column) => heading(column, answer.kinds[column]));
      table.tHead.replaceChildren(element("tr", {}, ...headings));
      table.dataset.head = head;
    }
    [order] = [asked?.sort].flat();
    for (const th of table.querySelectorAll("th")) {
      const { column } = th.dataset;
      th.ariaSort = order === column ? "ascending" : order === `-${column}` ? "descending" : null;
    }
    table.tBodies[0].replaceChildren(...(answer ? tableRows(answer, plan) : []));
    table.parentElement.scrollTop = 0;
    const { total = 0, rows = [] } = answer ?? {};
    const [from, to] = [1, rows.length].map((k) => (asked?.offset + k).toLocaleString("en"));
    count.textContent = answer
      ? `${total > PAGE ? `${from}–${to} of ` : ""}${counted(total, plan.noun ?? "row", plan.nouns)}`
      : "";
    last = Math.ceil(total / PAGE);
    previous.ariaDisabled = page() <= 1;
    next.ariaDisabled = page() >= last;
    save.disabled = !answer;
    shown(answer);
  }

  loaded(card, needs, load, show);
  previous.addEventListener(
    "click",
    () => page() > 1 && change({ [fields.page]: page() > 2 ? page() - 1 : null }),
  );
  next.addEventListener("click", () => page() < last && change({ [fields.page]: page() + 1 }));
  save.addEventListener("click", () => {
    const { path, query, sort, file } = needs();
    return download(path, { ...query, sort }, file);
  });
}

/** `links` has what a click does for some columns, and `choice(row, k)` gives that for a whole row. */
export function tableRows({ rows, kinds }, { columns, links = {}, choice, hovered }) {
  return rows.map((row, k) => {
    const click = choice?.(row, k);
    const cell = (column) => {
      const [value, kind] = [row[column], kinds[column]];
      const text = showCell(value, kind, column);
      const link = !click && value != null && Object.hasOwn(links, column) && links[column];
      const title = typeof value === "number" ? String(value) : text;
      const content = link ? button({ class: "link", click: () => link(value, row) }, text) : text;
      return element("td", { class: kind.split(" ")[0], title }, content);
    };
    const keydown = ({ key }) => key === "Enter" && click();
    const chosen = click && { class: "walk", tabindex: 0, click, keydown };
    const hover = hovered && { mouseenter: () => hovered(row), mouseleave: () => hovered(null) };
    return element("tr", { ...chosen, ...hover }, ...columns.map(cell));
  });
}
