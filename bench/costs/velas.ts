/** `vela`, where the size is the limit of its one series. */
import { start, type VelaClient } from "velarium";
import { Points, type PointState } from "./points.js";
import series from "./series.js";
import {
  type Costs,
  documented,
  expected,
  inFlight,
  oneByOne,
  pushAll,
  pushed,
  same,
  type Subject,
  synchronous,
  watchFor,
} from "./subject.js";

type VelaState = PointState<VelaClient<{ level: number }>>;

const LABELS = {
  plain: "a validator",
  threshold: "a threshold",
  sorted: 'a threshold and `"desc"`',
  compared: "a threshold and a sorting function",
};

const pushNext = ({ client, points }: VelaState) => client.push("level", points.next());

function velaSubject(name: keyof typeof LABELS): Subject<VelaState> {
  const sorted = name === "sorted" || name === "compared";
  const constant = documented("constant");
  const between = sorted ? documented("linear") : constant;
  const put: Costs = { ordered: constant, reversed: between, shuffled: between };
  const headAfterFill = (points: Points) =>
    sorted ? points.valueOfRank(points.size - 1) : points.value;

  /** To refuse a value, a threshold needs the least and the greatest that are held. */
  async function putWild({ client }: VelaState): Promise<void> {
    same("accepted", (await client.put("level", name === "plain" ? -1 : 1e18)).accepted, false);
  }

  return {
    id: `vela-${name}`,
    label: `\`vela\` with ${LABELS[name]}`,
    // V8 allocates an array of over 16,000 numbers in a slower way, which would pass for growth.
    size: 1500,
    async open(input) {
      const runtime = await start(series, { workers: 1, bindings: { limit: input.length } });
      return { runtime, client: runtime.client(name), points: new Points(input, false) };
    },
    operations: {
      latest: synchronous(expected("constant"), ({ client, points }) => {
        same("latest()", client.latest("level"), headAfterFill(points));
      }),
      slice: inFlight(expected("constant"), async ({ client, points }) => {
        same("slice()", (await client.slice()).level, headAfterFill(points));
      }),
      values: inFlight(expected("linear"), async ({ client, points }) => {
        same("the length of values()", (await client.values("level")).length, points.size);
      }),
      delta: inFlight(expected("linear"), async ({ client, points }) => {
        same("the least", (await client.delta()).level[0], points.valueOfRank(0));
      }),
      average: inFlight(expected("linear"), async ({ client, points }) => {
        same(
          "average()",
          (await client.average()).level,
          points.valueOfRank((points.size - 1) / 2),
        );
      }),
      snapshot: inFlight(expected("linear"), async ({ client, points }) => {
        same("the snapshot's head", (await client.snapshot()).get("level"), headAfterFill(points));
      }),
      purge: inFlight(expected("linear"), ({ client }) => client.purge()),
      reject: inFlight(constant, putWild),
      errors: inFlight(expected("constant"), async ({ client }) => {
        same(
          "the last reason",
          (await client.errors())[0].reason,
          name === "plain" ? "invalid" : "threshold",
        );
      }),
      "pop-put": inFlight(constant, async (state) => {
        const { client, points } = state;
        const head = headAfterFill(points);
        const [popped] = await Promise.all([
          client.pop("level"),
          putWild(state),
          client.put("level", head),
        ]);
        same("pop()", popped, head);
      }),
      "pop-watch": oneByOne(expected(sorted ? "linear" : "constant"), ({ client, points }) => {
        const head = headAfterFill(points);
        const putBack = () => client.push("level", head);
        return client
          .pop("level")
          .then(() => watchFor(client.watch(), putBack, ({ level }) => level === head));
      }),
      push: pushed(put, pushNext),
      put: oneByOne(put, async ({ client, points }) => {
        same("accepted", (await client.put("level", points.next())).accepted, true);
      }),
    },
    async verify({ client, points }) {
      const given = Float64Array.from(points.last(2 * points.size), (nth) => points.valueOf(nth));
      const wanted = (sorted ? given.sort() : given).reverse();
      const values = await client.values("level");
      same("the length of values()", values.length, points.size);
      values.forEach((value, index) => same("a value", value, wanted[index]));
    },
    steps: {
      clear: {
        cost: expected("linear"),
        async run({ client, points }) {
          await client.clear();
          points.taken = 0;
          same("latest()", client.latest("level"), undefined);
          return 1;
        },
      },
      fill: {
        // Into an empty series, reversed values land at an end too.
        cost: { ...put, reversed: constant },
        async run(state) {
          await pushAll(state, state.points.size, () => pushNext(state));
          same("latest()", state.client.latest("level"), headAfterFill(state.points));
          return state.points.size;
        },
      },
    },
  };
}

export const VELAS: Subject[] = (["plain", "threshold", "sorted", "compared"] as const).map(
  velaSubject,
);
