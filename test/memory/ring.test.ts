import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { GRANULE_UNITS, HeapPages, UNIT_BYTES } from "../../src/memory/heap-pages.js";
import { ringBytes, RingSlab } from "../../src/memory/ring.js";

const layout = { numbers: 64, blobs: 1 };

test.each([2 ** 31, 2 ** 32])(
  "a reader racing writers that get killed sees whole slots, in order, as the version wraps at %d",
  async (edge) => {
    const page = { firstUnit: 0, buffer: new SharedArrayBuffer(GRANULE_UNITS * UNIT_BYTES) };
    const pages = new HeapPages();
    pages.attach(page);
    const buffer = new SharedArrayBuffer(ringBytes(layout));
    new Int32Array(buffer)[0] = edge - 50_000;
    const slab = new RingSlab(buffer, layout, pages);

    let last = 0;
    const forbidden = [];
    const readOnce = () => {
      const slot = slab.read(0, (numbers, at, blobs) => ({
        numbers: numbers.slice(at, at + layout.numbers),
        blob: blobs.blob(0),
      }));
      const count = slot?.numbers[0] ?? 0;
      const whole =
        !slot ||
        (slot.numbers.every((number) => number === count) &&
          slot.blob.length === 1 + (count % 500) &&
          slot.blob.every((byte) => byte === count % 256));
      if (!whole || count < last) forbidden.push({ last, slot });
      last = count;
    };

    for (let round = 0; round < 4; round++) {
      const writer = new Worker(new URL("ring-writer.js", import.meta.url), {
        workerData: { buffer, layout, page },
      });
      const [goal, deadline] = [last + 40_000, performance.now() + 12_000];
      while (last < goal && forbidden.length === 0 && performance.now() < deadline) readOnce();
      await writer.terminate();
      readOnce();
    }
    expect(forbidden).toEqual([]);
    expect(last).toBeGreaterThanOrEqual(160_000);
  },
);
