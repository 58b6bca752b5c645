import { Vector } from "velarium/structures";
import { fetched, replay, updaters } from "./harness.js";

const mod = (a, b) => ((a % b) + b) % b;

const functions = {
  double: (x) => x * 2,
  plus1: (x) => x + 1,
  mod5: (x) => mod(x, 5),
  div4: (x) => Math.floor(x / 4),
  scramble: (x) => mod(37 * x + 11, 101),
  even: (x) => x % 2 === 0,
  positive: (x) => x > 0,
  lt20: (x) => x < 20,
  lt100: (x) => x < 100,
  copies: (x) => new Array(mod(x, 3)).fill(x),
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mix: (a, b) => mod(31 * b + a, 1009),
  runningSum: (a, b) => [a - b, a + b],
  asc: "asc",
  desc: "desc",
  gte: (a, b) => a >= b,
  byMod5: (a, b) => mod(a, 5) <= mod(b, 5),
};

function argument(given) {
  if (given?.range) {
    const [first, last, step = 1] = given.range;
    const length = Math.max(0, Math.floor((last - first) / step) + 1);
    const values = Array.from({ length }, (_, index) => first + index * step);
    return Object.assign(values, { range: given.range });
  }
  if (given?.fn === "counter") {
    let next = 0;
    return () => next++;
  }
  if (given?.fn) return functions[given.fn] ?? updaters[given.fn.replace("u:", "")];
  return given;
}

/** The originals pass (element, accumulator); reducers here take the accumulator first. */
const flipped = (f) => (accumulator, value) => f(value, accumulator);

const adapted = {
  size: (vector) => vector.size,
  new: (_, ...args) => (args.length === 0 ? Vector.empty() : Vector.from(...args)),
  duplicate: (_, value, count) => Vector.duplicate(value, count),
  repeat: (_, generate, count) => Vector.repeat(generate, count),
  fetch: fetched,
  foldl: (vector, initial, f) => vector.reduce(flipped(f), initial),
  foldr: (vector, initial, f) => vector.reduceRight(flipped(f), initial),
  map_reduce: (vector, initial, f) => vector.mapReduce(flipped(f), initial),
  scan: (vector, ...args) => vector.scan(flipped(args.pop()), ...args),
  slice: (vector, at, count) =>
    at.range ? vector.range(...at.range) : vector.sliceCount(at, count),
  with_index: (vector, how) =>
    typeof how === "function" ? vector.map(how) : vector.withIndex(how),
};

const renamed = {
  to_list: "toArray",
  into: "concat",
  "member?": "includes",
  "fetch!": "atOrThrow",
  pop: "popAt",
  split_with: "partition",
};

function call(name, vector, args) {
  if (name in adapted) return adapted[name](vector, ...args);
  const camelCase = name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
  return vector[renamed[name] ?? camelCase.replace("!", "OrThrow")](...args);
}

function fnv1a(text) {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x01000193) >>> 0;
  return hash;
}

function abridged(result) {
  if (!(result instanceof Vector) && !Array.isArray(result)) return result;
  const list = [...result];
  if (list.length <= 20) return list.map(abridged);
  const hash = fnv1a(JSON.stringify(list));
  return { size: list.length, head: list.slice(0, 2), tail: list.slice(-2), hash };
}

const operation =
  (name) =>
  (vector, ...args) => {
    const result = call(name, vector, args.map(argument));
    const next = Array.isArray(result) ? result.findLast((part) => part instanceof Vector) : result;
    return { result: abridged(result), next };
  };

replay("vector.json", {
  create: ({ start }) => Vector.from(argument(start)),
  stateOf: abridged,
  operations: new Proxy({}, { get: (_, name) => operation(name) }),
});
