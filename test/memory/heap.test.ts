import assert from "node:assert/strict";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { GRANULE_UNITS, HeapPages, startOf } from "../../dist/src/memory/heap-pages.js";
import { Heap } from "../../dist/src/memory/heap.js";
import { copyLast, List, LIST_WORDS } from "../../dist/src/memory/list.js";
import { packParts, unpackParts } from "../../dist/src/memory/parts.js";
import { UndoLog } from "../../dist/src/memory/undo-log.js";
import { usedBlocks } from "../support/heap.js";
import { dies } from "../support/mortal.js";

/** A heap with batches. Its log starts short, so that it has to grow. */
class Batches {
  readonly pages = new HeapPages();
  heap;
  private log;
  private buffer = UndoLog.allocate(64);
  private batch = 1;

  constructor() {
    this.pages.attach(HeapPages.allocate(GRANULE_UNITS));
    this.rollBack();
  }

  commit() {
    this.heap.freeWaiting();
    this.log.clear();
    this.heap.batch = ++this.batch;
  }

  rollBack() {
    this.log = new UndoLog(this.buffer, this.pages, (buffer) => (this.buffer = buffer));
    this.log.rollBack();
    // A successor may die just then, and the next does it again.
    this.log.rollBack();
    this.log.clear();
    this.heap = new Heap(this.pages, this.log, () => {});
    this.heap.batch = this.batch;
  }
}

const step = fc.oneof(
  { arbitrary: fc.record({ store: fc.nat(3000) }), weight: 24 },
  { arbitrary: fc.record({ store: fc.nat(5_000_000) }), weight: 1 },
  { arbitrary: fc.record({ disown: fc.nat() }), weight: 18 },
  { arbitrary: fc.record({ share: fc.nat() }), weight: 3 },
  { arbitrary: fc.record({ overwrite: fc.nat() }), weight: 3 },
);
const batch = fc.record({
  steps: fc.array(step, { maxLength: 16 }),
  diesAfter: fc.oneof(fc.constant(Infinity), fc.nat(200)),
});

test("blobs never overlap, a dead batch leaves no trace, and all freed memory is used again", () => {
  const property = fc.property(fc.array(batch, { maxLength: 12, size: "max" }), (batches) => {
    const memory = new Batches();
    const { pages } = memory;
    let tag = 0;
    /** A blob is here once for each owner. */
    let committed = [];
    for (const { steps, diesAfter } of batches) {
      const { heap } = memory;
      let live = [...committed];
      const died = dies(diesAfter, () => {
        for (const { store, disown, share, overwrite } of steps) {
          const index = (disown ?? share ?? overwrite) % live.length;
          const { address, bytes } = live[index] ?? {};
          if (store !== undefined) {
            const fresh = Buffer.alloc(store, ++tag);
            live.push({ address: heap.store(fresh), bytes: fresh });
          } else if (address && disown !== undefined) {
            heap.disown(live.splice(index, 1)[0].address);
          } else if (address && share !== undefined) {
            heap.share(live[live.push(live[index]) - 1].address);
          } else if (address) {
            heap.preserve(
              address,
              startOf(address),
              startOf(address) + 1 + Math.ceil(bytes.length / 8),
            );
            const changed = { address, bytes: Buffer.alloc(bytes.length, ++tag) };
            pages.view(address).set(changed.bytes);
            live = live.map((each) => (each.address === address ? changed : each));
          }
        }
        heap.freeWaiting();
      });
      if (died) memory.rollBack();
      else memory.commit((committed = live));
      for (const { address, bytes } of committed) assert.ok(bytes.equals(pages.view(address)));
      assert.deepEqual(
        new Set(usedBlocks(pages)),
        new Set(committed.map(({ address }) => address)),
      );
    }

    for (const { address } of committed) memory.heap.disown(address);
    memory.commit();
    expect(usedBlocks(pages)).toEqual([]);
    const pageCount = pages.buffers.length;
    for (let page = 0; page < pageCount; page++) memory.heap.allocate(3_500_000 / 8);
    expect(pages.buffers).toHaveLength(pageCount);
  });
  fc.assert(property, { seed: 1, numRuns: 60, endOnFailure: true });
});

test("a list agrees with an array, and a batch shows neither to readers nor to a successor", () => {
  const change = fc.tuple(
    fc.constantFrom(
      "append",
      "append",
      "insert",
      "insert",
      "edit",
      "dropFirst",
      "dropLast",
      "clear",
    ),
    fc.nat(),
    fc.constantFrom(1, 1, 3, 150),
  );
  const batches = fc.array(fc.tuple(fc.array(change), fc.boolean()), {
    maxLength: 20,
    size: "max",
  });
  const property = fc.property(fc.integer({ min: 1, max: 3 }), batches, (stride, all) => {
    const memory = new Batches();
    const rowOf = (ints) => ({
      ints,
      at: 0,
      pages: memory.pages,
      heap: memory.heap,
      isIntact: () => true,
    });
    const contentOf = (ints) => [...copyLast(rowOf(ints), 0, stride, Infinity)];
    const spread = (entries) => entries.flatMap((entry) => Array(stride).fill(entry));
    let committed = { ints: new Int32Array(2 * LIST_WORDS), twin: [] };
    let serial = 0;
    for (const [changes, commits] of all) {
      const { ints, twin } = structuredClone(committed);
      const list = new List(rowOf(ints), 0, stride);
      const fill = (at) => (list.doubles.fill(++serial, at, at + stride), serial);
      for (const [name, number, times] of changes) {
        const count = number % (twin.length + 1);
        if (name === "append" || name === "insert") {
          for (let time = 0; time < times; time++) {
            if (name === "append") twin.push(fill(list.append()));
            else twin.splice(count, 0, fill(list.insert(count)));
          }
        } else if (name === "edit") {
          if (count < twin.length) twin[count] = fill(list.edit(count));
        } else if (name === "clear") {
          list.clear(twin.splice(0));
        } else if (count > 0) {
          list[name](twin.splice(name === "dropFirst" ? 0 : -count, count).length);
        }
      }
      assert.deepEqual([...list.view()], spread(twin));
      if (changes.every(([name]) => ["append", "dropFirst", "clear"].includes(name))) {
        assert.deepEqual(contentOf(committed.ints), spread(committed.twin));
      }
      if (commits) memory.commit((committed = { ints, twin }));
      else memory.rollBack();
      assert.deepEqual(contentOf(committed.ints), spread(committed.twin));
      assert.equal(usedBlocks(memory.pages).length, Number(committed.ints[0] !== 0));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150, endOnFailure: true });
});

test("a log that large batches keep needing is allocated once, and given back when they stop", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { pages } = new Batches();
  const sizes = [];
  const usual = UndoLog.allocate();
  const log = new UndoLog(usual, pages, ({ byteLength }) => sizes.push(byteLength));
  const batchOf = (saves, ints) => {
    for (let save = 0; save < saves; save++) log.save(0, 0, ints);
    log.clear();
    vi.advanceTimersByTime(1000);
  };
  for (let round = 0; round < 8; round++) {
    batchOf(3, 1_000_000);
    batchOf(1, 1);
  }
  expect(sizes).toHaveLength(1);
  vi.advanceTimersByTime(10_000);
  expect(sizes.slice(1)).toEqual([usual.byteLength]);
});

test("parts come back as they were packed, each aligned", () => {
  const property = fc.property(fc.array(fc.uint8Array()), (parts) => {
    const unpacked = unpackParts(packParts(parts));
    expect(unpacked).toEqual(parts);
    expect(unpacked.filter(({ byteOffset }) => byteOffset % 8 !== 0)).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});
