// The line at the top of the page. The next step that the user takes clears it.

import { byId } from "./elements.js";

export function notify(message, failed = false) {
  byId("notice-text").textContent = message;
  byId("notice").hidden = !message;
  byId("notice").classList.toggle("error", failed);
}

byId("dismiss").addEventListener("click", () => notify(""));
