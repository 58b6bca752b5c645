/** The work of each sort of survey, in small steps. */
import type { Behavior, Pool, Pooling } from "../../src/kinds/kind.js";
import {
  compare,
  compareRanks,
  fieldAt,
  holds,
  orderOf,
  type Ranked,
  ranked,
  rankOf,
  sorted,
} from "../../src/queries/order.js";
import { Sample, Sieve, type Tally } from "../../src/queries/ranks.js";
import {
  type Findings,
  groupIdOf,
  type Grouping,
  MAX_ROWS,
  packRecords,
  type Path,
  type Selection,
} from "../../src/queries/survey.js";
import type { Visit, Visited } from "./census.js";

/** Visits the actors that pass the survey's filters. */
export type Pass = (visit: Visit) => Generator<void, void>;

/** Rows beyond the limit are dropped once there are as many again, and at least these. */
const MIN_SURPLUS = 32;
const POINTS_PER_WORK = 128;

export function* findRows(
  selection: Selection,
  behavior: Behavior,
  pass: Pass,
): Generator<void, Findings> {
  const { having, orderBy, descending, limit, maxRows } = selection;
  const order = orderOf(selection);
  const fieldOf = (path: Path): ((actor: Visited) => unknown) =>
    behavior.viewField?.(path) ?? ((actor) => fieldAt(actor.view, path));
  const tested = having.map(({ path }) => fieldOf(path));
  const ordering = orderBy ? fieldOf(orderBy) : (actor: Visited) => actor.key;
  let rows: Ranked[] = [];
  /** The last of `limit` rows that were found, which any other has to come before. */
  let bar: Ranked | undefined;
  let count = 0;
  const visit: Visit = (actor) => {
    for (let at = 0; at < having.length; at++) {
      if (!holds(having[at], tested[at](actor))) return 1;
    }
    if (++count > maxRows && limit > maxRows) return count > MAX_ROWS ? Infinity : 1;
    if (bar) {
      // Most actors fail here, before their view is made or their key is read.
      const rank = rankOf(ordering(actor));
      if ((compareRanks(rank, bar.rank, descending) || compare(actor.key, bar.key)) > 0) return 1;
    }
    rows.push(ranked(selection, actor.key, actor.view));
    return 1;
  };
  const steps = pass(visit);
  try {
    while (limit > 0 && !steps.next().done) {
      if (rows.length >= 2 * limit + MIN_SURPLUS) {
        rows = (yield* sorted(rows, order)).slice(0, limit);
        bar = rows.at(-1);
      }
      yield;
    }
  } finally {
    steps.return();
  }
  if (Math.min(count, limit) > maxRows) return { count, packs: undefined };
  const first = (yield* sorted(rows, order)).slice(0, limit);
  return yield* packRecords(first, ({ key, view }) => [key, view]);
}

interface Group {
  keys: number;
  readonly pool: Pool;
  readonly tally: Tally | undefined;
}

export function* findGroups(
  { groupBy, ranks, brackets }: Grouping,
  behavior: Behavior,
  pass: Pass,
): Generator<void, Findings> {
  const pooling = behavior.pooling as Pooling;
  const groups = new Map<string, Group>();
  const open = (id: string): Group | undefined => {
    const edges = brackets?.get(id);
    if (brackets && !edges) return undefined;
    const tally = edges ? new Sieve(edges) : ranks ? new Sample() : undefined;
    const group = { keys: 0, pool: pooling.createPool(), tally };
    groups.set(id, group);
    return group;
  };
  const idOfAll = groupBy.length === 0 ? groupIdOf([]) : undefined;
  yield* pass((actor) => {
    const id = idOfAll ?? groupIdOf(groupBy.map((name) => actor.field(name)));
    const group = groups.get(id) ?? open(id);
    if (!group) return 1;
    if (groups.size > MAX_ROWS) return Infinity;
    group.keys++;
    return 1 + (actor.tenant.actor.pool?.(group.pool, group.tally) ?? 0) / POINTS_PER_WORK;
  });
  if (groups.size > MAX_ROWS) return { count: groups.size, packs: undefined };
  return yield* packRecords(groups, ([id, { keys, pool, tally }]) => {
    return [id, keys, pool.save(), tally?.save()];
  });
}
