// The state as the address's fragment, which a browser sends to no server and no proxy's log.

const TEXTS = [
  "graph",
  "start",
  "end",
  "where",
  "where_vertex",
  "around",
  "hops",
  "panel",
  "account",
  "counterparty",
  "side",
  "amount",
  "list",
  "list_sort",
  "list_page",
  "sort",
  "page",
  "find",
  "row",
  "size",
  "colour",
  "watch",
  "since",
  "alert",
];

const isObject = (value) => value?.constructor === Object;

const isJob = (job) =>
  isObject(job) &&
  /^[\w-]+$/.test(job.id ?? "") &&
  isObject(job.view) &&
  Array.isArray(job.view.around ?? []) &&
  Array.isArray(job.chain) &&
  job.chain.length > 0 &&
  job.chain.every((link) => typeof link?.algorithm === "string" && isObject(link.params));

const VALUES = { job: isJob, earlier: (jobs) => Array.isArray(jobs) && jobs.every(isJob) };
const KEYS = [...TEXTS, ...Object.keys(VALUES)];
const TOKEN = new RegExp(`(?<=^#|&)token=(.*?)(?:&(?=(?:${KEYS.join("|")})=)|$)`);

export function addressOf(state) {
  const pairs = KEYS.filter((key) => state[key] != null).map((key) => [
    key,
    key in VALUES ? JSON.stringify(state[key]) : state[key],
  ]);
  return `#${new URLSearchParams(pairs)}`;
}

/** `damaged` names what could not be read, as in a link that was cut short. */
export function readAddress(fragment) {
  const given = new URLSearchParams(fragment.replace(TOKEN, "").slice(1));
  const [state, damaged] = [{}, []];
  for (const key of KEYS.filter((key) => given.get(key))) {
    const value = key in VALUES ? attempt(JSON.parse, given.get(key)) : given.get(key);
    if (VALUES[key]?.(value) ?? true) state[key] = value;
    else damaged.push(key);
  }
  const token = TOKEN.exec(fragment)?.[1];
  return { state, damaged, token: token && (attempt(decodeURIComponent, token) ?? token) };
}

function attempt(read, text) {
  try {
    return read(text);
  } catch {
    return null;
  }
}
