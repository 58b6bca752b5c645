// The functions that vela.json names. Plain JavaScript, as worker threads import it too.

const key = (value) => (typeof value === "object" ? value.price : value);
const change = (f) => (value) =>
  typeof value === "object" ? { ...value, price: f(value.price) } : f(value);

export const vocabulary = {
  validator: {
    positive: (value) => key(value) > 0,
    even: (value) => key(value) % 2 === 0,
    lt100: (value) => key(value) < 100,
    any: () => true,
    signBySeries: (value, series) => (series === "a" ? key(value) > 0 : key(value) < 0),
  },
  sorter: {
    asc: (a, b) => key(a) <= key(b),
    desc: (a, b) => key(a) >= key(b),
    ascStrict: (a, b) => key(a) < key(b),
    descStrict: (a, b) => key(a) > key(b),
  },
  comparator: { lt: (a, b) => key(a) < key(b), gt: (a, b) => key(a) > key(b) },
  compareBy: { price: (value) => value.price, magnitude: (value) => Math.abs(key(value)) },
  corrector: {
    abs: change(Math.abs),
    clamp100: change((k) => Math.min(100, Math.max(0, k))),
    none: () => undefined,
    head: (_value, { vela, series }) => vela.get(series),
  },
};

const sum = (values) => values.reduce((total, value) => total + key(value), 0);
export const averagers = {
  sum,
  mean: (values) => (values.length === 0 ? null : sum(values) / values.length),
};

/** Options, at any depth, with functions in place of their names. */
export function withFunctions(options) {
  return Object.fromEntries(
    Object.entries(options ?? {}).map(([name, value]) => {
      if (typeof value === "string") return [name, vocabulary[name][value]];
      return [name, typeof value === "object" && value !== null ? withFunctions(value) : value];
    }),
  );
}

/** The two arguments that declare the Vela of a case. */
export function declarationOf({ config, globals, meta, start }) {
  const { orderBy, state, ...overrides } = meta ?? {};
  const series = Object.entries(config).map(([name, options]) => [
    name,
    { ...withFunctions(options), initial: start?.[name] },
  ]);
  const settings = {
    globals: withFunctions(globals),
    meta: withFunctions(overrides),
    state: withFunctions(state),
    orderBy: { nameAsc: "asc", nameDesc: "desc" }[orderBy],
  };
  return [Object.fromEntries(series), settings];
}
