// How values are shown. A time is ticks, as a number or as digits, or else an ISO date in UTC.

export const PALETTE = [
  "#5ad1c4",
  "#f5b74e",
  "#8f9bff",
  "#ff8a9e",
  "#9bdc6b",
  "#59b7f7",
  "#d792f5",
  "#ff9d5c",
  "#e8e07a",
  "#b5c4d6",
];
export const TIME_COLUMNS = ["timestamp", "start", "end"];

const DATE = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(:\d\d)?(\.\d+)?(?:Z|\+00:00)?$/;
const MOST_DIGITS = 12;

export const isDate = (time) => typeof time === "string" && /^\d{4}-\d\d-\d\d/.test(time);

export const position = (time) => (isDate(time) ? Date.parse(time) : Number(time));

/** Only zeros are left off. */
export function showTime(time) {
  const [, day, minute, second = "", fraction = ""] = DATE.exec(time) ?? [];
  if (!day) return String(time ?? "");
  const rest = /[1-9]/.test(fraction)
    ? second + fraction.replace(/0+$/, "")
    : second.replace(":00", "");
  return minute === "00:00" && !rest ? day : `${day} ${minute}${rest}`;
}

export function showRange({ start, end }) {
  if (start == null) return end == null ? "all time" : `before ${showTime(end)}`;
  return end == null ? `from ${showTime(start)}` : `${showTime(start)} to ${showTime(end)}`;
}

export function show(value) {
  if (value == null) return "";
  if (Array.isArray(value)) return value.map((item) => show(item) || "–").join(", ");
  if (typeof value === "object") return JSON.stringify(value);
  return typeof value === "number" ? showNumber(value) : String(value);
}

/** A number is shown whole, unless its fraction runs on as a computed one does. It then ends in "…". */
function showNumber(value) {
  const [, whole, fraction = "", exponent = ""] = /^(-?\d+)(?:\.(\d+))?(e.*)?$/.exec(value);
  const before = whole.replace(/^-?0?/, "").length;
  const zeros = before ? 0 : /^0*/.exec(fraction)[0].length;
  if (before + fraction.length - zeros <= MOST_DIGITS || fraction.length <= 8) return String(value);
  return `${whole}.${fraction.slice(0, zeros + Math.max(6 - before, 2))}…${exponent}`;
}

/** With commas between its thousands. */
export const showAmount = (value) =>
  show(value).replace(/\d+/, (digits) => digits.replace(/\B(?=(\d{3})+$)/g, ","));

/** `kind` is what the daemon calls the column's values. */
export function showCell(value, kind, column) {
  if (value == null) return "";
  if (kind === "date") return showTime(value);
  if (kind === "list of date") return value.map(showTime).join(", ");
  if (Array.isArray(value) && /(^|_)path$/.test(column)) return value.join(" → ");
  return column === "events" && value[0]?.src != null
    ? counted(value.length, "event")
    : show(value);
}

/** For an alert's column, which comes with no kind. */
export function kindOf(column, value) {
  if (Array.isArray(value)) return `list of ${kindOf(column, value[0])}`;
  if (/(^|_)time$/.test(column) && isDate(value)) return "date";
  return typeof value === "number" ? "number" : "text";
}

export const counted = (count, one, many = `${one}s`) =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

/** Whether a column names groups, and does not measure anything. */
export const isLabel = (column) => /community|component|label|^(id|src|dst|track)$/.test(column);

/** A track's colour follows from its number alone, so it is the same in every window. */
export const trackColour = (track) => PALETTE[track] ?? `hsl(${(track * 137.5) % 360} 55% 62%)`;
