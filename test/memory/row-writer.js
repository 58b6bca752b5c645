// Counts 1, 2, 3... in two rows without pause, a batch for each count. Every word and every byte
// gives the count away, and halfway through a batch they hold one that is never committed.
import { workerData } from "node:worker_threads";
import { Control } from "../../dist/src/memory/control.js";
import { HeapPages } from "../../dist/src/memory/heap-pages.js";
import { Heap } from "../../dist/src/memory/heap.js";
import { HEADER_WORDS, OldRows, RowInt, Slab } from "../../dist/src/memory/rows.js";
import { Transaction } from "../../dist/src/memory/transaction.js";
import { UndoLog } from "../../dist/src/memory/undo-log.js";

function leaks() {
  throw new Error("the heap leaks");
}

const control = new Control(workerData.control);
const slab = new Slab(workerData.slab);
const pages = new HeapPages();
pages.attach(workerData.page);
const log = new UndoLog(workerData.undoLog, pages, leaks);
const transaction = new Transaction(new OldRows(workerData.oldRows), log, [slab], control);
const heap = new Heap(pages, log, leaks);

for (;;) {
  heap.batch = transaction.batch;
  for (let seat = 0; seat < slab.rows; seat++) {
    const first = seat * slab.rowWords;
    const count = slab.doubles[first + HEADER_WORDS] + 1;
    transaction.open(slab, first, seat);
    for (const each of [-1, count]) {
      slab.doubles.fill(each, first + HEADER_WORDS, first + slab.rowWords);
      heap.free(slab.ints[2 * first + RowInt.KEY]);
      slab.ints[2 * first + RowInt.KEY] = heap.store(new Uint8Array(1 + (count % 500)).fill(each));
    }
  }
  heap.freeWaiting();
  control.prepare({ batch: transaction.batch });
  control.commit(transaction.batch);
  transaction.close();
}
