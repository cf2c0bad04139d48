// The page's parts. Each draws itself from the state, which begins as the address has it.

import "./graphs.js";
import "./panels.js";
import "./narrowing.js";
import "./filters.js";
import "./search.js";
import "./timeline.js";
import "./network.js";
import "./account.js";
import "./form.js";
import "./patterns.js";
import "./watches.js";
import "./result.js";
import "./chart.js";
import "./walk.js";
import "./loading.js";
import { connection, untilReachable } from "./api.js";
import { notify } from "./notice.js";
import { refresh } from "./parts.js";
import { followAddress } from "./state.js";

addEventListener("unhandledrejection", (event) => {
  const { message, status, unreachable } = event.reason;
  if (status || unreachable) event.preventDefault();
  if (unreachable) untilReachable();
  else notify(message, true);
});
connection.addEventListener("back", refresh);
followAddress();
