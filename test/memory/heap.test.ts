import fc from "fast-check";
import { expect, test } from "vitest";
import { HeapPages } from "../../src/memory/heap-pages.js";
import { Heap } from "../../src/memory/heap.js";
import { packParts, unpackParts } from "../../src/memory/parts.js";

const step = fc.oneof(
  { arbitrary: fc.record({ store: fc.nat(3000) }), weight: 8 },
  { arbitrary: fc.record({ store: fc.nat(3_000_000) }), weight: 1 },
  { arbitrary: fc.record({ free: fc.nat() }), weight: 6 },
  fc.constant({ restart: true }),
);

test("blobs never overlap, also after a restart, and all freed memory is used again", () => {
  const property = fc.property(fc.array(step, { maxLength: 80, size: "max" }), (steps) => {
    const pages = new HeapPages();
    let heap = new Heap(pages, [], () => {});
    const live = [];
    steps.forEach(({ store, free, restart }, tag) => {
      if (restart) {
        heap = new Heap(
          pages,
          live.map(({ address }) => address),
          () => {},
        );
      } else if (store !== undefined) {
        const bytes = Buffer.alloc(store, tag);
        live.push({ address: heap.store(bytes), bytes });
      } else if (live.length > 0) {
        heap.free(live.splice(free % live.length, 1)[0].address);
      }
    });
    for (const { address, bytes } of live) expect(bytes.equals(pages.view(address))).toBe(true);

    for (const { address } of live) heap.free(address);
    const pageCount = pages.handles.length;
    for (let page = 0; page < pageCount; page++) heap.allocate(3_500_000);
    expect(pages.handles).toHaveLength(pageCount);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("parts come back as they were packed, each aligned", () => {
  const property = fc.property(fc.array(fc.uint8Array()), (parts) => {
    const unpacked = unpackParts(packParts(parts));
    expect(unpacked).toEqual(parts);
    expect(unpacked.filter(({ byteOffset }) => byteOffset % 8 !== 0)).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});
