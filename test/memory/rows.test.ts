import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { Control } from "../../dist/src/memory/control.js";
import { GRANULE_UNITS, HeapPages } from "../../dist/src/memory/heap-pages.js";
import { HEADER_WORDS, OldRows, RowInt, RowReader, Slab } from "../../dist/src/memory/rows.js";
import { UndoLog } from "../../dist/src/memory/undo-log.js";

const WORDS = 64;
const ROUNDS = 3;
const COUNTS_PER_ROUND = 8000;

function copy(row) {
  const blob = row.ints[2 * (row.at - HEADER_WORDS) + RowInt.KEY];
  const numbers = row.doubles.slice(row.at, row.at + WORDS);
  return { numbers, bytes: row.isIntact() ? row.pages.view(blob).slice() : undefined };
}

test.each([2 ** 31, 2 ** 32])(
  "a reader racing writers that get killed sees whole batches, in order, as versions and batches wrap at %d",
  async (edge) => {
    const control = new Control();
    const firstBatch = edge - COUNTS_PER_ROUND;
    control.prepare({ batch: firstBatch });
    new Int32Array(control.buffer)[batchWord()] = firstBatch;
    const workerData = {
      control: control.buffer,
      slab: Slab.allocate(0, WORDS, 0, 0, 2),
      page: HeapPages.allocate(GRANULE_UNITS),
      undoLog: UndoLog.allocate(),
      oldRows: OldRows.allocate([WORDS]).buffer,
    };
    const slab = new Slab(workerData.slab);
    slab.ints[RowInt.VERSION] = edge - COUNTS_PER_ROUND;
    const pages = new HeapPages();
    pages.attach(workerData.page);
    const reader = new RowReader(slab, new OldRows(workerData.oldRows), pages, control);

    let last = 0;
    const forbidden = [];
    const readBoth = () => {
      for (const seat of [0, 1]) {
        const row = reader.read(seat, copy);
        const count = row?.numbers[0] ?? 0;
        const whole =
          !row ||
          (row.numbers.every((number) => number === count) &&
            row.bytes.length === 1 + (count % 500) &&
            row.bytes.every((byte) => byte === count % 256));
        if (!whole || count < last) forbidden.push({ last, row });
        last = count;
      }
    };

    for (let round = 0; round < ROUNDS; round++) {
      const writer = new Worker(new URL("row-writer.js", import.meta.url), { workerData });
      const [goal, deadline] = [last + COUNTS_PER_ROUND, performance.now() + 12_000];
      while (last < goal && forbidden.length === 0 && performance.now() < deadline) readBoth();
      await writer.terminate();
      readBoth();
      expect(last).toBe(control.progress().batch - firstBatch);
    }
    expect(forbidden).toEqual([]);
    expect(last).toBeGreaterThanOrEqual(ROUNDS * COUNTS_PER_ROUND);
  },
);

/** Where a control block has the committed batch: it is the one word that a commit changes. */
function batchWord() {
  const control = new Control();
  control.commit(1);
  return new Int32Array(control.buffer).indexOf(1);
}
