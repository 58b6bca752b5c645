/** The work of each sort of survey, in small steps. */
import type { Behavior, Pool, Pooling } from "../../src/kinds/kind.js";
import {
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
  type Selection,
} from "../../src/queries/survey.js";
import type { Visit } from "./census.js";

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
  let rows: Ranked[] = [];
  /** The last of `limit` rows that were found, which any other has to come before. */
  let bar: Ranked | undefined;
  let count = 0;
  const visit: Visit = (actor) => {
    const onlyCounts = count >= maxRows && limit > maxRows;
    const view = onlyCounts && having.length === 0 ? undefined : behavior.view(actor);
    for (let at = 0; at < having.length; at++) {
      if (!holds(having[at], fieldAt(view, having[at].path))) return 1;
    }
    count++;
    if (onlyCounts) return count > MAX_ROWS ? Infinity : 1;
    // Most rows fail here, before their key is read.
    if (bar && orderBy && compareRanks(rankOf(fieldAt(view, orderBy)), bar.rank, descending) > 0) {
      return 1;
    }
    const row = ranked(selection, actor.key, view);
    if (!bar || order(row, bar) < 0) rows.push(row);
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
