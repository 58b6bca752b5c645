/**
 * Exact quantiles of values that lie on several workers, without moving most of them.
 *
 * In the first round each worker sends a sample, or all its values if they are few. The samples say
 * roughly where each quantile lies. In the next round each worker counts the values on either side
 * of those *brackets*, and sends only the ones inside. That round stands on its own, so writes in
 * between do no harm: if a quantile has left its bracket, the counts show it, and wider ones are tried.
 *
 *   edges        e0        e1        e2        e3
 *   cells     0  |1|   2   |3|   4   |5|   6   |7|  8      an odd cell holds the copies of an edge
 *   inside           ^^^^^               ^^^^^             the cells that are 2 modulo 4
 */
import { interpolate, rankBelow } from "../aggregates/interpolate.js";
import { select } from "../aggregates/select.js";
import type { ValueSink } from "../kinds/kind.js";

/** The low and the high edge of each, in ascending order. */
export type Brackets = readonly number[];

/** What one worker has of one group. */
export interface SavedTally {
  /** By cell. Without brackets there is one. */
  readonly counts: readonly number[];
  /** Those inside the brackets. Without brackets a sample, which may be all of them. */
  readonly values: Float64Array;
}

const MAX_SAMPLE = 4096;
/** Half the width of a bracket in each round, in standard errors of the sample. */
const MARGINS = [4, 16];
/** How many values are handled without a pause. */
const PIECE = 4096;

class Values {
  array = new Float64Array(8);
  length = 0;

  push(value: number): void {
    if (this.length === this.array.length) {
      const larger = new Float64Array(2 * this.length);
      larger.set(this.array);
      this.array = larger;
    }
    this.array[this.length++] = value;
  }

  get all(): Float64Array {
    return this.array.slice(0, this.length);
  }
}

export interface Tally extends ValueSink {
  save(): SavedTally;
}

/** Takes each value with a chance that halves whenever the sample is full. */
export class Sample implements Tally {
  private readonly values = new Values();
  private count = 0;
  private chance = 1;
  /** How many values to pass over before the next is taken. */
  private gap = 0;

  add(points: Float64Array, from: number, to: number): void {
    this.count += (to - from) >> 1;
    let at = from + 2 * this.gap;
    while (at < to) {
      this.values.push(points[at + 1]);
      if (this.values.length > MAX_SAMPLE) this.thin();
      at += 2;
      // Even gaps would fall into step with values that repeat.
      if (this.chance < 1) {
        at += 2 * Math.floor(Math.log1p(-Math.random()) / Math.log1p(-this.chance));
      }
    }
    this.gap = (at - to) / 2;
  }

  save(): SavedTally {
    return { counts: [this.count], values: this.values.all };
  }

  private thin(): void {
    const { values } = this;
    const { array, length } = values;
    values.length = 0;
    for (let at = 0; at < length; at++) if (Math.random() < 0.5) values.push(array[at]);
    this.chance /= 2;
  }
}

export class Sieve implements Tally {
  private readonly values = new Values();
  private readonly counts: Float64Array;
  /** Padded to a power of two with edges that no value reaches. */
  private readonly edges: Float64Array;

  constructor(brackets: Brackets) {
    this.counts = new Float64Array(2 * brackets.length + 1);
    this.edges = new Float64Array(2 ** (32 - Math.clz32(brackets.length))).fill(Infinity);
    this.edges.set(brackets);
  }

  add(points: Float64Array, from: number, to: number): void {
    const { edges, counts, values } = this;
    for (let at = from; at < to; at += 2) {
      const value = points[at + 1];
      // A binary search with no branch to mispredict.
      let below = 0;
      for (let step = edges.length >> 1; step > 0; step >>= 1) {
        below += step * Number(edges[below + step - 1] < value);
      }
      const cell = 2 * below + Number(edges[below] === value);
      counts[cell]++;
      if ((cell & 3) === 2) values.push(value);
    }
  }

  save(): SavedTally {
    return { counts: [...this.counts], values: this.values.all };
  }
}

function total(numbers: readonly number[]): number {
  return numbers.reduce((sum, each) => sum + each, 0);
}

function* joined(lists: readonly Float64Array[]): Generator<void, Float64Array> {
  const all = new Float64Array(total(lists.map(({ length }) => length)));
  let length = 0;
  for (const list of lists) {
    for (let from = 0; from < list.length; from += PIECE) {
      if (length >= PIECE) yield;
      const piece = list.subarray(from, from + PIECE);
      all.set(piece, length);
      length += piece.length;
    }
  }
  return all;
}

/** Moves the values of a piece that are below `pivot` to the boundary, and gives the new boundary. */
function partitionPiece(
  values: Float64Array,
  [boundary, from]: [number, number],
  pivot: number,
  orEqual: boolean,
): number {
  const to = Math.min(values.length, from + PIECE);
  for (let at = from; at < to; at++) {
    const value = values[at];
    values[at] = values[boundary];
    values[boundary] = value;
    boundary += Number(orEqual ? value <= pivot : value < pivot);
  }
  return boundary;
}

/** Like `select`, with pauses. */
function* place(values: Float64Array, ranks: readonly number[]): Generator<void, void> {
  if (ranks.length === 0) return;
  if (values.length <= PIECE) {
    select(values, values.length, Int32Array.from(ranks), ranks.length);
    yield;
    return;
  }
  const pivot = values[Math.floor(Math.random() * values.length)];
  const ends: number[] = [];
  let boundary = 0;
  for (const orEqual of [false, true]) {
    for (let from = boundary; from < values.length; from += PIECE) {
      boundary = partitionPiece(values, [boundary, from], pivot, orEqual);
      yield;
    }
    ends.push(boundary);
  }
  const [less, more] = ends;
  const low = ranks.filter((rank) => rank < less);
  const high = ranks.filter((rank) => rank >= more).map((rank) => rank - more);
  yield* place(values.subarray(0, less), low);
  yield* place(values.subarray(more), high);
}

/** The quantiles of one group, through as many rounds as they need. */
export class QuantileSearch {
  /** For the next round, if there must be one. */
  brackets: Brackets | undefined;
  private sample: Float64Array | undefined;
  private misses = 0;

  constructor(private readonly qs: readonly number[]) {}

  /** Takes the tallies of a round, and gives the quantiles unless that was not enough. */
  *take(tallies: readonly SavedTally[]): Generator<void, (number | null)[] | undefined> {
    const counts = tallies[0].counts.map((_, cell) => total(tallies.map((t) => t.counts[cell])));
    const count = total(counts);
    if (count === 0) return this.qs.map(() => null);
    const values = yield* joined(tallies.map((tally) => tally.values));
    // Having all the values is having those inside a bracket that leaves none out.
    const found = this.brackets
      ? yield* this.read(this.brackets, counts, values)
      : values.length === count && (yield* this.read([-Infinity, Infinity], [0, 0, count], values));
    if (found) return found;
    this.sample ??= yield* joined(evenSamples(tallies));
    this.brackets = yield* this.bracketsAt(this.sample, MARGINS.at(this.misses++) ?? Infinity);
    return undefined;
  }

  private *read(
    edges: Brackets,
    counts: readonly number[],
    inside: Float64Array,
  ): Generator<void, number[] | undefined> {
    const count = total(counts);
    const spots = this.qs
      .map((q) => rankBelow(q, count))
      .flatMap((rank) => [rank, Math.min(rank + 1, count - 1)])
      .map((rank) => locate(rank, counts));
    if (spots.some(({ cell }) => (cell & 3) === 0)) return undefined;
    const wanted = spots.filter(({ cell }) => (cell & 3) === 2).map(({ rank }) => rank);
    yield* place(inside, wanted);
    const values = spots.map(({ cell, rank }) => (cell & 1 ? edges[cell >> 1] : inside[rank]));
    return this.qs.map((q, at) => interpolate(q, count, values[2 * at], values[2 * at + 1]));
  }

  private *bracketsAt(sample: Float64Array, margin: number): Generator<void, Brackets> {
    const { length } = sample;
    const ranks: number[] = [];
    const spans = this.qs.map((q) => {
      const reach = margin * (Math.sqrt(q * (1 - q) * length) + 1);
      return [Math.floor(q * length - reach), Math.ceil(q * length + reach)];
    });
    for (const [low, high] of spans.sort(([a], [b]) => (a < b ? -1 : 1))) {
      const end = ranks.at(-1);
      if (end === undefined || low > end) ranks.push(low, high);
      else ranks[ranks.length - 1] = Math.max(end, high);
    }
    const held = ranks.filter((rank) => rank >= 0 && rank < length);
    yield* place(sample, held);
    return ranks.map((rank) => (rank < 0 ? -Infinity : rank < length ? sample[rank] : Infinity));
  }
}

/** The cell that holds a rank, and the rank among the values that are inside brackets. */
function locate(rank: number, counts: readonly number[]): { cell: number; rank: number } {
  let cell = 0;
  let before = 0;
  let outside = 0;
  for (; before + counts[cell] <= rank; cell++) {
    before += counts[cell];
    if ((cell & 3) !== 2) outside += counts[cell];
  }
  return { cell, rank: rank - outside };
}

/** Thins the samples, so that every value of the group had the same chance to be in one. */
function evenSamples(tallies: readonly SavedTally[]): Float64Array[] {
  const held = tallies.filter(({ values }) => values.length > 0);
  const least = Math.min(...held.map(({ counts, values }) => values.length / counts[0]));
  return held.map(({ counts, values }) => {
    const chance = (least * counts[0]) / values.length;
    return chance > 0.99 ? values : values.filter(() => Math.random() < chance);
  });
}
