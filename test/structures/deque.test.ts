import fc from "fast-check";
import { expect, test } from "vitest";
import { Deque } from "../../src/structures/deque.js";
import { Trie } from "../../src/structures/trie.js";
import { SEEDED, upTo } from "./support.js";

const within = (share, size) => Math.floor((share / 1000) * size);

// Each takes a list, its twin array, a count and two shares of the length, and gives the next two.
const operations = {
  append: (list, twin, n) => [upTo(n).reduce((l, i) => l.append(i), list), [...twin, ...upTo(n)]],
  prepend: (list, twin, n) => [
    upTo(n).reduceRight((l, i) => l.prepend(i), list),
    [...upTo(n), ...twin],
  ],
  concat: (list, twin, n) => [list.concat(upTo(n)), [...twin, ...upTo(n)]],
  slide: (list, twin, n) => [
    upTo(n).reduceRight((l, i) => l.prepend(i).take(twin.length), list),
    [...upTo(n), ...twin].slice(0, twin.length),
  ],
  slice(list, twin, _n, a, b) {
    const [from, to] = [Math.min(a, b), Math.max(a, b)].map((s) => within(s, twin.length + 1));
    return [list.slice(from, to), twin.slice(from, to)];
  },
  set(list, twin, n, a) {
    const index = within(a, twin.length);
    return twin.length === 0 ? [list, twin] : [list.set(index, -n), twin.with(index, -n)];
  },
  insert(list, twin, n, a) {
    const index = within(a, twin.length + 1);
    return [list.insert(index, n), twin.toSpliced(index, 0, n)];
  },
  remove(list, twin, _n, a) {
    const index = within(a, twin.length);
    return twin.length === 0 ? [list, twin] : [list.splice(index, 1, []), twin.toSpliced(index, 1)];
  },
  map: (list, twin) => [list.map((v, i) => (v + i) % 997), twin.map((v, i) => (v + i) % 997)],
  fill: (_list, _twin, n) => [Deque.filled(7, n * 3), new Array(n * 3).fill(7)],
};

test("every version of a list agrees with an array, also after later updates", () => {
  const count = fc.oneof(fc.nat(70), fc.nat(1300));
  const step = fc.tuple(
    fc.constantFrom(...Object.keys(operations)),
    count,
    fc.nat(999),
    fc.nat(999),
  );
  fc.assert(
    fc.property(fc.array(step, { maxLength: 25, size: "max" }), (steps) => {
      const versions = [[Deque.EMPTY, []]];
      for (const [name, ...args] of steps) {
        versions.push(operations[name](...versions.at(-1), ...args));
      }
      for (const [list, twin] of versions) {
        const byIndex = upTo(list.size).map((index) => list.get(index));
        for (const items of [byIndex, list.toArray(), [...list]]) {
          expect(items.join()).toBe(twin.join());
        }
      }
    }),
    { ...SEEDED, numRuns: 80 },
  );
});

test("the trie stays low however far its keys slide, in either direction", () => {
  for (const direction of [1, -1]) {
    let trie = Trie.EMPTY.set(0, "x").set(direction, "x");
    let tallest = 0;
    for (let step = 2; step < 40_000; step++) {
      const key = step * direction;
      const low = Math.min(key, key - 2 * direction);
      trie = trie.set(key, "x").keep(low, low + 3);
      tallest = Math.max(tallest, trie.shift);
    }
    expect(tallest).toBe(5);
    expect([...trie.entries()]).toHaveLength(3);
  }
});
