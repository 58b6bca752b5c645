/** The series of the cluster's load, as each deployment of the soak declares them. */
import { actor, defineSeries, rolling, vela } from "velarium";
import { definitions, link } from "../cluster/fixtures/series.js";

const rotated = (object, by) => {
  const entries = Object.entries(object);
  return Object.fromEntries(entries.map((_, at) => entries[(at + by) % entries.length]));
};

export default defineSeries(import.meta.url, (generation) => {
  // Older nodes may take state back from an odd generation, but not from an even one.
  const version = generation >> 1;
  const added = Array.from({ length: generation + 1 }, (_, each) => `added ${each}`);
  return {
    ...definitions,
    price: rolling({ size: 50 + version, bounds: { min: 0 } }),
    quote: vela(rotated({ bid: { limit: 5, validator: (bid) => bid >= 0 }, ask: {} }, generation)),
    chain: actor({
      version,
      migrate: (state) => ({ [version]: Object.values(state)[0] }),
      init: () => ({ [version]: { count: 0, hash: 0 } }),
      commands: rotated(
        {
          link: (state, value) => ({ [version]: link(state[version], value) }),
          reset: () => ({}),
        },
        generation,
      ),
      queries: { count: (state) => state[version].count },
      publish: (state) => state[version],
    }),
    ...Object.fromEntries(added.map((name) => [name, rolling({ size: 1 })])),
    ...(generation % 2 === 0 && { seasonal: rolling({ size: 1 }) }),
  };
});
