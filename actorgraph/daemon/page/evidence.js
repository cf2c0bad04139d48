// The events behind a row: a path, a cycle, a pattern's match, or a group of matches.

const NAME = String.raw`\s*([\p{L}_][\p{L}\p{N}\p{M}_]*)?(?:${"`[^`]*`"}|[^\])])*`;
const PIECES = new RegExp(
  String.raw`\(${NAME}\)|(<)?\s*-\s*(?:\[${NAME}\])?\s*-?\s*(>)?\s*(\{[^}]*\})?`,
  "gu",
);

/**
 * Each event has `src` and `dst`, and perhaps a `time` and `values`. An end is an id, or an object
 * where the row does not say which vertex it is. If its way is not known, `either` is true.
 */
export function evidenceOf(row, shape, undirected = false) {
  const events = shape ? (ofGroup(row) ?? ofMatch(row, shape)) : ofWalk(row);
  return events?.length
    ? events.map((event) => ({ ...event, either: event.either || undirected }))
    : null;
}

/** A path's times lie between its vertices, and a cycle has one more. */
function ofWalk({ path, times, amounts, ...rest }) {
  if (!Array.isArray(path) || !Array.isArray(times) || ![0, 1].includes(path.length - times.length))
    return null;
  const lists = Object.values(rest).filter(
    (list) => Array.isArray(list) && list.length === times.length,
  );
  if (amounts && !lists.some((list) => String(list) === String(amounts))) lists.unshift(amounts);
  return times.map((time, k) => ({
    src: path[k],
    dst: path[(k + 1) % path.length],
    time,
    values: lists.map((list) => list[k]),
  }));
}

const ofGroup = ({ events }) =>
  events?.map(({ time, src, dst, ...values }) => ({
    src,
    dst,
    time,
    values: Object.values(values),
  }));

/** The daemon has accepted the shape, so this only has to take it apart. */
function ofMatch(row, shape) {
  const pieces = [...shape.matchAll(PIECES)];
  const variables = pieces.flatMap(([, vertex, , edge]) => vertex ?? edge ?? []);
  if (!variables.some((name) => name in row || `${name}_time` in row)) return null;
  const ends = pieces.map(([, name], k) => (name ? row[name] : { unnamed: k }));
  return pieces.flatMap(([text, , backwards, name, forwards, repeats], k) => {
    if (text.startsWith("(")) return [];
    const longer = variables.filter((other) => other.startsWith(`${name}_`));
    const isOwn = (key) =>
      key.startsWith(`${name}_`) && !longer.some((other) => `${key}_`.startsWith(`${other}_`));
    const {
      [`${name}_time`]: time,
      [`${name}_path`]: path,
      ...own
    } = Object.fromEntries(Object.entries(row).filter(([key]) => name && isOwn(key)));
    const event = (left, right, time, values) => {
      const [src, dst] = backwards ? [right, left] : [left, right];
      return { src, dst, time, values, either: !backwards && !forwards };
    };
    if (!repeats) return [event(ends[k - 1], ends[k + 1], time, Object.values(own))];
    if (!path) return [event(ends[k - 1], ends[k + 1], null, ["a walk"])];
    return time.map((at, j) =>
      event(
        path[j],
        path[j + 1],
        at,
        Object.values(own).map((list) => list[j]),
      ),
    );
  });
}
