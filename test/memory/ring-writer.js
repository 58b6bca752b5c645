// Publishes 1, 2, 3... into one ring without pause. Each number and each byte gives the count away.
import { workerData } from "node:worker_threads";
import { HeapPages } from "../../dist/src/memory/heap-pages.js";
import { Heap } from "../../dist/src/memory/heap.js";
import { RingSlab } from "../../dist/src/memory/ring.js";

const { buffer, layout, page } = workerData;
const pages = new HeapPages();
pages.attach(page);
const slab = new RingSlab(buffer, layout, pages);
const heap = new Heap(pages, [...slab.liveBlobs()], () => {
  throw new Error("the heap leaks");
});

for (let count = slab.read(0, (numbers, at) => numbers[at]) ?? 0; ;) {
  count++;
  const at = slab.claim(0);
  slab.numbers.fill(count, at, at + layout.numbers);
  slab.commitWithBlobs(0, [new Uint8Array(1 + (count % 500)).fill(count)], [], heap);
}
