import assert from "node:assert/strict";
import { GRANULE_UNITS, UNIT_INTS } from "../../dist/src/memory/heap-pages.js";

const BINS = 256;
const ROOT_UNITS = Math.ceil((1 + BINS) / UNIT_INTS);

/** The addresses of the blocks in use. It checks the whole heap, as heap.ts draws it, on the way. */
export function usedBlocks(pages) {
  const headerOf = (address) => {
    const at = (address % GRANULE_UNITS) * UNIT_INTS;
    return pages.intsAt(address).subarray(at, at + UNIT_INTS);
  };
  const roots = pages.ints[0];
  const used = [];
  const free = new Set();
  for (let granule = 0; granule < roots[0];) {
    const last =
      granule * GRANULE_UNITS + pages.intsAt(granule * GRANULE_UNITS).length / UNIT_INTS - 1;
    let address = granule === 0 ? ROOT_UNITS : granule * GRANULE_UNITS;
    for (let previous = 0; address < last; address += Math.abs(previous)) {
      const [units, before] = headerOf(address);
      assert.ok(units !== 0 && before === Math.abs(previous), `block ${address} is broken`);
      assert.ok(units > 0 || previous >= 0, `free block ${address} has a free neighbour`);
      if (units > 0) used.push(address);
      else free.add(address);
      previous = units;
    }
    assert.equal(address, last);
    granule = (last + 1) / GRANULE_UNITS;
  }
  for (const first of roots.subarray(1, 1 + BINS)) {
    for (let [before, address] = [0, first]; address !== 0;) {
      const [, , next, previous] = headerOf(address);
      assert.ok(free.delete(address) && previous === before, `block ${address} is listed wrongly`);
      [before, address] = [address, next];
    }
  }
  assert.equal(free.size, 0, "free blocks are in no bin");
  return used;
}
