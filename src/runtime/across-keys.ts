/**
 * `select` and `summarize`, for a runtime and for a cluster's handle: surveys every source and merges
 * the findings, a slice at a time.
 */
import type { Pool, Pooling } from "../kinds/kind.js";
import { groupingOf, selectionOf, type Subject } from "../queries/options.js";
import { compare, orderOf, type Ranked, ranked, sorted } from "../queries/order.js";
import { type Brackets, QuantileSearch, type SavedTally } from "../queries/ranks.js";
import {
  type Findings,
  type GroupRecord,
  MAX_ROWS,
  recordsOf,
  type SelectedRecord,
  type Selection,
  type Survey,
  tooManyRows,
} from "../queries/survey.js";
import type { SelectedRow, SummaryRow } from "../queries/types.js";
import { cancellable, signalOf } from "./clients/cancellation.js";
import { inSlices } from "./slices.js";

/** A worker or a partition. No two have the same key. It may stop work once the signal aborts. */
export type Source = (survey: Survey, signal: AbortSignal | undefined) => Promise<Findings>;

/** Up to this many rows of a source come at once. More are first counted, to refuse too many quickly. */
const UNCOUNTED_ROWS = 2048;

/** Wrong options throw at once. */
export function select(
  subject: Subject,
  sources: readonly Source[],
  options: unknown,
): Promise<SelectedRow[]> {
  const selection = selectionOf(subject, options);
  const signal = signalOf(options);
  const checked = (all: Findings[]): Findings[] => {
    const count = all.reduce((sum, each) => sum + each.count, 0);
    if (Math.min(count, selection.limit) <= MAX_ROWS) return all;
    const advice = `Use limit, up to ${MAX_ROWS}, or narrow it with where or having.`;
    throw tooManyRows(subject.labels.series, advice);
  };
  return cancellable(signal, async () => {
    const maxRows = selection.limit > MAX_ROWS ? UNCOUNTED_ROWS : MAX_ROWS;
    const first = await Promise.all(sources.map((ask) => ask({ ...selection, maxRows }, signal)));
    const all = await Promise.all(
      checked(first).map(async (found, at) =>
        found.packs ? found : sources[at](selection, signal),
      ),
    );
    return inSlices(selectedRows(subject, selection, checked(all)), signal);
  });
}

function* selectedRows(
  { labels }: Subject,
  selection: Selection,
  all: readonly Findings[],
): Generator<void, SelectedRow[]> {
  const found: Ranked[] = [];
  for (const [key, view] of recordsOf<SelectedRecord>(all)) {
    found.push(ranked(selection, key, view));
    yield;
  }
  const rows: SelectedRow[] = [];
  for (const { key, view } of yield* sorted(found, orderOf(selection))) {
    if (rows.length === selection.limit) break;
    if (rows.push({ key, labels: labels.labelsOf(key), view }) % 64 === 0) yield;
  }
  return rows;
}

/** Wrong options throw at once. */
export function summarize(
  subject: Subject,
  sources: readonly Source[],
  options: unknown,
): Promise<SummaryRow[]> {
  const { grouping, quantiles } = groupingOf(subject, options);
  const signal = signalOf(options);
  const summary = new Summary(subject, grouping.groupBy, quantiles);
  return cancellable(signal, async () => {
    let brackets: Map<string, Brackets> | undefined;
    do {
      const survey = { ...grouping, brackets };
      const all = await Promise.all(sources.map((ask) => ask(survey, signal)));
      brackets = await inSlices(summary.take(all), signal);
    } while (brackets.size > 0);
    return inSlices(summary.rows(), signal);
  });
}

interface Group {
  keys: number;
  readonly pool: Pool;
  readonly tallies: SavedTally[];
}

/** The rows of one `summarize`. Each comes whole from the round that settles its quantiles. */
class Summary {
  private readonly settled: { values: string[]; row: SummaryRow }[] = [];
  private readonly searches = new Map<string, QuantileSearch>();

  constructor(
    private readonly subject: Subject,
    private readonly groupBy: readonly string[],
    private readonly quantiles: readonly number[],
  ) {}

  /** Gives the brackets of the groups that need another round. */
  *take(all: readonly Findings[]): Generator<void, Map<string, Brackets>> {
    const open = new Map<string, Brackets>();
    for (const [id, group] of yield* this.groupsOf(all)) {
      const search = this.searches.get(id) ?? new QuantileSearch(this.quantiles);
      const found = this.quantiles.length === 0 ? [] : yield* search.take(group.tallies);
      if (found) {
        this.settle(id, group, found);
      } else {
        this.searches.set(id, search);
        open.set(id, search.brackets as Brackets);
      }
      yield;
    }
    return open;
  }

  *rows(): Generator<void, SummaryRow[]> {
    const inOrder = yield* sorted(this.settled, (a, b) => {
      const at = a.values.findIndex((value, index) => value !== b.values[index]);
      return at < 0 ? 0 : compare(a.values[at], b.values[at]);
    });
    return inOrder.map(({ row }) => row);
  }

  private *groupsOf(all: readonly Findings[]): Generator<void, Map<string, Group>> {
    const { behavior, labels } = this.subject;
    const groups = new Map<string, Group>();
    const advice = "Narrow it with where, group by fewer labels, or use select with a limit.";
    if (all.some(({ packs }) => !packs)) throw tooManyRows(labels.series, advice);
    for (const [id, keys, pool, tally] of recordsOf<GroupRecord>(all)) {
      let group = groups.get(id);
      if (!group) {
        if (groups.size === MAX_ROWS) throw tooManyRows(labels.series, advice);
        group = { keys: 0, pool: (behavior.pooling as Pooling).createPool(), tallies: [] };
        groups.set(id, group);
      }
      group.keys += keys;
      group.pool.merge(pool);
      if (tally) group.tallies.push(tally);
      yield;
    }
    return groups;
  }

  private settle(id: string, { keys, pool }: Group, found: readonly (number | null)[]): void {
    const values = JSON.parse(id) as string[];
    const labels = Object.fromEntries(this.groupBy.map((name, at) => [name, values[at]]));
    const quantiles = Object.fromEntries(this.quantiles.map((q, at) => [q, found[at]]));
    this.settled.push({ values, row: { labels, keys, ...pool.figures(), quantiles } });
  }
}
