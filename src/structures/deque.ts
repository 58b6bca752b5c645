/**
 * A persistent list, indexed from 0 and cheap at both ends. Every dense structure is one of these.
 *
 *     front (0..32 items) | full chunks of 32, in the trie | back (0..32 items)
 *
 * Work at an end copies only that end's buffer, and reaches the trie once in 32 times. A list
 * refers to no item outside itself, so whatever it drops can be collected at once.
 * Callers check indices: nothing here does.
 */
import { VelariumError } from "../errors.js";
import { Trie } from "./trie.js";

const CHUNK = 32;
// V8 aborts the process, rather than throwing, a little above this length.
const LONGEST_ARRAY = 100_000_000;

type Chunk<T> = readonly T[];

const NONE: Chunk<never> = [];

function withLast<T>(chunk: Chunk<T>, item: T): Chunk<T> {
  const copy = new Array<T>(chunk.length + 1);
  for (let i = 0; i < chunk.length; i++) copy[i] = chunk[i];
  copy[chunk.length] = item;
  return copy;
}

function withFirst<T>(chunk: Chunk<T>, item: T): Chunk<T> {
  const copy = new Array<T>(chunk.length + 1);
  copy[0] = item;
  for (let i = 0; i < chunk.length; i++) copy[i + 1] = chunk[i];
  return copy;
}

function mapChunk<T, U>(
  chunk: Chunk<T>,
  start: number,
  transform: (item: T, index: number) => U,
): Chunk<U> {
  const mapped = new Array<U>(chunk.length);
  for (let i = 0; i < chunk.length; i++) mapped[i] = transform(chunk[i], start + i);
  return mapped;
}

export class Deque<T> {
  static readonly EMPTY = new Deque<never>(NONE, Trie.EMPTY, 0, 0, NONE);

  declare readonly size: number;
  // Declared, not defined: a field that starts as `undefined` makes every construction slower.
  declare private readonly front: Chunk<T>;
  declare private readonly chunks: Trie<Chunk<T>>;
  declare private readonly firstKey: number;
  declare private readonly endKey: number;
  declare private readonly back: Chunk<T>;

  private constructor(
    front: Chunk<T>,
    chunks: Trie<Chunk<T>>,
    firstKey: number,
    endKey: number,
    back: Chunk<T>,
  ) {
    this.size = front.length + (endKey - firstKey) * CHUNK + back.length;
    this.front = front;
    this.chunks = chunks;
    // An empty trie covers key 0, wherever the last one had slid to.
    this.firstKey = firstKey === endKey ? 0 : firstKey;
    this.endKey = firstKey === endKey ? 0 : endKey;
    this.back = back;
  }

  static from<T>(items: readonly T[]): Deque<T> {
    return (Deque.EMPTY as Deque<T>).concat(items);
  }

  static filled<T>(item: T, size: number): Deque<T> {
    const chunk = new Array<T>(CHUNK).fill(item);
    const count = Math.floor(size / CHUNK);
    return new Deque(NONE, Trie.filled(chunk, count), 0, count, chunk.slice(0, size % CHUNK));
  }

  get(index: number): T {
    const offset = index - this.front.length;
    if (offset < 0) return this.front[index];
    const slot = offset & (CHUNK - 1);
    const key = this.firstKey + (offset - slot) / CHUNK;
    return key < this.endKey ? this.chunk(key)[slot] : this.back[slot];
  }

  set(index: number, item: T): Deque<T> {
    const { front, chunks, firstKey, endKey, back } = this;
    const offset = index - front.length;
    if (offset < 0) return new Deque(front.with(index, item), chunks, firstKey, endKey, back);
    const key = firstKey + Math.floor(offset / CHUNK);
    const slot = offset % CHUNK;
    if (key === endKey) return new Deque(front, chunks, firstKey, endKey, back.with(slot, item));
    const changed = chunks.set(key, this.chunk(key).with(slot, item));
    return new Deque(front, changed, firstKey, endKey, back);
  }

  append(item: T): Deque<T> {
    const { front, chunks, firstKey, endKey, back } = this;
    return back.length < CHUNK
      ? new Deque(front, chunks, firstKey, endKey, withLast(back, item))
      : new Deque(front, chunks.set(endKey, back), firstKey, endKey + 1, [item]);
  }

  prepend(item: T): Deque<T> {
    const { front, chunks, firstKey, endKey, back } = this;
    return front.length < CHUNK
      ? new Deque(withFirst(front, item), chunks, firstKey, endKey, back)
      : new Deque([item], chunks.set(firstKey - 1, front), firstKey - 1, endKey, back);
  }

  concat(items: readonly T[]): Deque<T> {
    if (items.length === 0) return this;
    let { chunks, endKey } = this;
    let taken = CHUNK - this.back.length;
    let back = [...this.back, ...items.slice(0, taken)];
    for (; taken < items.length; taken += CHUNK) {
      chunks = chunks.set(endKey++, back);
      back = items.slice(taken, taken + CHUNK);
    }
    return new Deque(this.front, chunks, this.firstKey, endKey, back);
  }

  /** The first `count` items, or all of them if there are fewer. */
  take(count: number): Deque<T> {
    const excess = this.size - count;
    if (excess <= 0) return this;
    const { front, chunks, firstKey, endKey, back } = this;
    if (excess > back.length) return this.slice(0, count);
    return new Deque(front, chunks, firstKey, endKey, back.slice(0, back.length - excess));
  }

  /** The items with `from` <= index < `to`, in logarithmic time. */
  slice(from: number, to: number): Deque<T> {
    if (from === 0 && to === this.size) return this;
    const lead = this.front.length;
    const first = Math.max(0, Math.ceil((from - lead) / CHUNK));
    const end = Math.min(this.endKey - this.firstKey, Math.floor((to - lead) / CHUNK));
    if (first >= end) return Deque.from(this.toArray(from, to));
    return new Deque(
      this.toArray(from, lead + first * CHUNK),
      this.chunks.keep(this.firstKey + first, this.firstKey + end),
      this.firstKey + first,
      this.firstKey + end,
      this.toArray(lead + end * CHUNK, to),
    );
  }

  insert(index: number, item: T): Deque<T> {
    if (index === 0) return this.prepend(item);
    return index === this.size ? this.append(item) : this.splice(index, 0, [item]);
  }

  /** Replaces `removed` items at `index` with `added`. Cheap near either end. */
  splice(index: number, removed: number, added: readonly T[]): Deque<T> {
    const rest = index + removed;
    // Prepending goes an item at a time, so it pays only for a short way.
    if (index * CHUNK > this.size) {
      return this.take(index).concat(added.concat(this.toArray(rest, this.size)));
    }
    return [...this.toArray(0, index), ...added].reduceRight<Deque<T>>(
      (list, item) => list.prepend(item),
      this.slice(rest, this.size),
    );
  }

  map<U>(transform: (item: T, index: number) => U): Deque<U> {
    const { front, firstKey, endKey, back } = this;
    return new Deque(
      mapChunk(front, 0, transform),
      this.chunks.map((chunk, key) =>
        mapChunk(chunk, front.length + (key - firstKey) * CHUNK, transform),
      ),
      firstKey,
      endKey,
      mapChunk(back, this.size - back.length, transform),
    );
  }

  /** The first index whose item passes `test`, or -1. */
  findIndex(test: (item: T, index: number) => unknown): number {
    let index = 0;
    for (let key = this.firstKey - 1; key <= this.endKey; key++) {
      const chunk = this.chunkOrEnd(key);
      for (let i = 0; i < chunk.length; i++, index++) if (test(chunk[i], index)) return index;
    }
    return -1;
  }

  toArray(from = 0, to = this.size): T[] {
    if (to - from > LONGEST_ARRAY) {
      throw new VelariumError("VALUE_TOO_LARGE", `${to - from} items do not fit in an array`);
    }
    const items: T[] = [];
    for (let index = from; index < to;) {
      const offset = index - this.front.length;
      const chunk = this.chunkOrEnd(this.firstKey + Math.floor(offset / CHUNK));
      let slot = offset < 0 ? index : offset % CHUNK;
      for (; slot < chunk.length && index < to; slot++, index++) items.push(chunk[slot]);
    }
    return items;
  }

  *[Symbol.iterator](): Generator<T, undefined> {
    for (let key = this.firstKey - 1; key <= this.endKey; key++) {
      const chunk = this.chunkOrEnd(key);
      for (let i = 0; i < chunk.length; i++) yield chunk[i];
    }
  }

  private chunk(key: number): Chunk<T> {
    return this.chunks.getPresent(key);
  }

  private chunkOrEnd(key: number): Chunk<T> {
    if (key < this.firstKey) return this.front;
    return key < this.endKey ? this.chunk(key) : this.back;
  }
}
