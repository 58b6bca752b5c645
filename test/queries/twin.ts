/** Queries across keys done the slow and obvious way, from what single clients say. */
import { rolling } from "velarium";
import { open } from "../support/runtime.js";

export const AWKWARD_TEXTS = [
  ...["", " ", "a", "b", "a,b", 'a",b="c', '"', "\\", "\\\\", '\\"', "\\n", "\n", "}", "{", '="'],
  ...["\0", "é", "e\u0301", "😀", "\ud83d", "\ude00", "\ufffd", "__proto__"],
];

export const byText = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

export function passes(where, key, labels) {
  return Object.entries(where ?? {}).every(([name, wanted]) => {
    const text = name === "key" ? key : labels[name];
    return wanted instanceof RegExp ? text.search(wanted) >= 0 : [wanted].flat().includes(text);
  });
}

/** `rows` are all of a series, as `select` gives them. `having` is flat. */
export function selectSlowly(rows, { where, having = {}, orderBy, order, limit }) {
  const rankOf = ({ key, view }) =>
    orderBy === undefined ? key : ([orderBy].flat().reduce((at, step) => at?.[step], view) ?? null);
  const holds = (value, wanted) =>
    typeof wanted === "object" && wanted !== null
      ? value !== null && value >= (wanted.min ?? -Infinity) && value <= (wanted.max ?? Infinity)
      : value === wanted;
  const kept = rows
    .filter(({ key, labels }) => passes(where, key, labels))
    .filter(({ view }) => Object.entries(having).every(([at, wanted]) => holds(view[at], wanted)))
    .sort((a, b) => byText(a.key, b.key));
  const sign = order === "desc" ? -1 : 1;
  return [
    ...kept
      .filter((row) => rankOf(row) !== null)
      .sort((a, b) => sign * byText(rankOf(a), rankOf(b))),
    ...kept.filter((row) => rankOf(row) === null),
  ].slice(0, limit);
}

/** Gives a function that pools by pushing each group's points into one window. */
export async function openPoolingTwin(quantiles) {
  const runtime = await open({ all: rolling({ size: 5_000_000, quantiles }) });
  return async (actors, { where = undefined, groupBy = [] }) => {
    const groups = new Map();
    for (const { key, labels, values } of actors) {
      if (!passes(where, key, labels)) continue;
      const own = groupBy.map((name) => (name === "key" ? key : labels[name]));
      const id = JSON.stringify(own);
      if (!groups.has(id)) groups.set(id, { id, own, keys: 0 });
      groups.get(id).keys++;
      runtime.client("all", id).pushMany(values);
    }
    await runtime.flush();
    const rows = [...groups.values()]
      .sort((a, b) => a.own.map((text, at) => byText(text, b.own[at])).find(Boolean) ?? 0)
      .map(({ id, own, keys }) => {
        const stats = runtime.client("all", id).stats();
        const { count, sum, mean, min, max, variance, stddev, quantiles } = stats;
        const labels = Object.fromEntries(groupBy.map((name, at) => [name, own[at]]));
        return { labels, keys, count, sum, mean, min, max, variance, stddev, quantiles };
      });
    await Promise.all(runtime.keys("all").map((key) => runtime.remove("all", key)));
    return rows;
  };
}
