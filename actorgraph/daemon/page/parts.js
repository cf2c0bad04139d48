// Keeping the page's parts in step with the state. Each part says what it needs, as plain data.

import { untilReachable } from "./api.js";

const parts = [];
let scheduled = false;

/** It rises whenever what the daemon has answered may be out of date. */
export let edition = 0;

export function redraw() {
  if (scheduled) return;
  scheduled = true;
  queueMicrotask(() => {
    scheduled = false;
    for (const part of parts) {
      try {
        part();
      } catch (error) {
        reportError(error);
      }
    }
  });
}

export function refresh() {
  edition++;
  redraw();
}

export const always = (draw) => parts.push(draw);

/** Calls `draw` with what `needs` gives, whenever that is new. */
export function whenChanged(needs, draw) {
  let drawn;
  always(() => {
    const needed = needs() ?? null;
    if (drawn === (drawn = JSON.stringify(needed))) return;
    draw(needed);
  });
}

/**
 * A part that asks the daemon, one question at a time. `show` gets only the answer to the newest,
 * or null if nothing is needed or the question has failed. The card's `.fault` then says why.
 */
export function loaded(card, needs, load, show) {
  let newest = null;
  let busy = false;
  const settle = (answer, needed, error) => {
    card.querySelector(":scope > .fault").textContent = error?.message ?? "";
    card.setAttribute("aria-busy", false);
    show(answer, needed);
    if (error?.unreachable) untilReachable();
  };
  whenChanged(
    () => [needs(), edition],
    async ([needed]) => {
      newest = needed ?? null;
      if (!newest) return settle(null, null);
      card.setAttribute("aria-busy", true);
      if (busy) return;
      busy = true;
      let [asked, answer, error] = [];
      while (newest && asked !== newest) {
        asked = newest;
        [answer, error] = await load(asked).then(
          (value) => [value],
          (fault) => [null, fault],
        );
      }
      busy = false;
      if (newest) settle(answer, asked, error);
    },
  );
}

/** A part that listens to the daemon until its needs change, and again after each break. */
export function listening(needs, listen) {
  let control = null;
  whenChanged(needs, async (needed) => {
    control?.abort();
    const { signal } = (control = new AbortController());
    while (needed && !signal.aborted) {
      try {
        return await listen(needed, signal);
      } catch (error) {
        if (signal.aborted) return;
        if (!error.unreachable) throw error;
        await untilReachable();
      }
    }
  });
}
