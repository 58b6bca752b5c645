/** A user's actor, where the size is that of its state; and the runtime, where it is the keys. */
import { rolling, type RuntimeOf, start } from "velarium";
import { Points, type PointState } from "./points.js";
import series from "./series.js";
import {
  documented,
  expected,
  inFlight,
  oneByOne,
  pushAll,
  pushed,
  same,
  type State,
  type Subject,
  synchronous,
  watchFor,
} from "./subject.js";

const bookOf = (runtime: RuntimeOf<typeof series>) => runtime.client("book");
type BookState = PointState<ReturnType<typeof bookOf>>;

/** Each lap sets the same keys again. */
function nextEntry(points: Points): [key: number, value: number] {
  return [points.rankOf(points.taken) % points.size, points.next()];
}

const sendNext = ({ client, points }: BookState) => client.send.set(...nextEntry(points));
const constant = expected("constant");

const book: Subject<BookState> = {
  id: "actor",
  label: "`actor` with a Map",
  size: 2000,
  async open(input) {
    const runtime = await start(series, { workers: 1, bindings: { limit: 1 } });
    // Without a listener, a crash is a process warning.
    runtime.on("crash", () => undefined);
    return { runtime, client: bookOf(runtime), points: new Points(input, false) };
  },
  operations: {
    latest: synchronous(constant, ({ client, points }) => {
      same("latest()", client.latest()?.size, points.size);
    }),
    query: inFlight(constant, async ({ client, points }) => {
      same("an entry", await client.get(1), points.valueOfRank(1));
    }),
    "query-all": oneByOne(expected("linear"), async ({ client, points }) => {
      same("the answer's size", (await client.all()).size, points.size);
    }),
    send: pushed(documented("constant"), sendNext),
    command: oneByOne(documented("constant"), async ({ client, points }) => {
      await client.set(...nextEntry(points));
      same("latest()", client.latest()?.last, points.value);
    }),
    watch: oneByOne(constant, (state) => {
      const value = state.points.valueOf(state.points.taken);
      return watchFor(
        state.client.watch(),
        () => sendNext(state),
        (view) => view?.last === value,
      );
    }),
    throw: oneByOne(expected("linear"), async ({ client }) => {
      const code = await client
        .set(0, -1)
        .catch((error: unknown) => (error as { code: string }).code);
      same("the error's code", code, "ACTOR_CRASHED");
    }),
  },
  async verify({ client, points }) {
    const entries = await client.all();
    for (const nth of points.last(points.size)) {
      same("an entry", entries.get(points.rankOf(nth) % points.size), points.valueOf(nth));
    }
  },
  steps: {
    clear: {
      cost: expected("linear"),
      async run({ client, points }) {
        await client.empty();
        points.taken = 0;
        same("the size", client.latest()?.size, 0);
        return 1;
      },
    },
    fill: {
      cost: documented("constant"),
      async run(state) {
        await pushAll(state, state.points.size, () => sendNext(state));
        same("the size", state.client.latest()?.size, state.points.size);
        return state.points.size;
      },
    },
  },
};

const keyed = { subject: rolling({ size: 4 }) };

interface KeysState extends State {
  runtime: RuntimeOf<typeof keyed>;
  keys: string[];
  /** Calls so far, which pick the keys in turn. */
  calls: number;
}

const nextKey = (state: KeysState) => state.keys[state.calls++ % state.keys.length];
const nextClient = (state: KeysState) => state.runtime.client("subject", nextKey(state));

const keys: Subject<KeysState> = {
  id: "keys",
  label: "a runtime's keys",
  // As for a Vela: `keys()` gives an array, which must be short enough at both sizes.
  size: 1500,
  async open(input) {
    const runtime = await start(keyed, { workers: 1 });
    return { runtime, keys: Array.from(input, (rank) => String(rank).padStart(8, "0")), calls: 0 };
  },
  operations: {
    client: synchronous(constant, (state) =>
      same("latest()", nextClient(state).latest()?.value, 1),
    ),
    status: synchronous(constant, ({ runtime, keys }) =>
      same("the actors", runtime.status().actors, keys.length),
    ),
    keys: synchronous(expected("linear"), ({ runtime, keys }) => {
      same("the length of keys()", runtime.keys("subject").length, keys.length);
    }),
    push: pushed(constant, (state) => nextClient(state).push(1)),
    add: oneByOne(constant, async (state) =>
      same("accepted", (await nextClient(state).add(1)).accepted, true),
    ),
    flush: oneByOne(constant, (state) => pushAll(state, 1, () => nextClient(state).push(1))),
    remove: oneByOne(constant, async (state) => {
      const key = nextKey(state);
      same("remove()", await state.runtime.remove("subject", key), true);
      await state.runtime.client("subject", key).add(1);
    }),
  },
  async verify({ runtime, keys }) {
    await runtime.flush();
    for (const key of keys) same("the mean", runtime.client("subject", key).stats().mean, 1);
  },
  steps: {
    clear: {
      cost: constant,
      async run({ runtime, keys }) {
        await Promise.all(keys.map((key) => runtime.remove("subject", key)));
        same("the actors", runtime.status().actors, 0);
        return keys.length;
      },
    },
    fill: {
      cost: constant,
      async run(state) {
        await pushAll(state, state.keys.length, () => nextClient(state).push(1));
        same("the actors", state.runtime.status().actors, state.keys.length);
        return state.keys.length;
      },
    },
    "watch-all": {
      cost: constant,
      async run(state) {
        const { signal } = new AbortController();
        const watches = state.keys.map(() => {
          const client = nextClient(state);
          return watchFor(
            client.watch({ signal }),
            () => client.push(2),
            ({ max }) => max === 2,
          );
        });
        return (await Promise.all(watches)).length;
      },
    },
  },
};

export const ACTORS: Subject[] = [book, keys];
