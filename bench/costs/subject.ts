/** What the suite of costs measures: a subject is one definition, filled to a size in an order. */
import type { Runtime } from "velarium";

export const ORDERS = ["ordered", "reversed", "shuffled"] as const;
export type Order = (typeof ORDERS)[number];

/** How the cost of one call may grow with the size. */
export type Growth = "constant" | "logarithmic" | "linear";

export interface Cost {
  growth: Growth;
  /** Whether docs/ says so. If not, it is what the operation should need. */
  documented: boolean;
}

export const documented = (growth: Growth): Cost => ({ growth, documented: true });
export const expected = (growth: Growth): Cost => ({ growth, documented: false });

export type Costs = Cost | Record<Order, Cost>;

/** A subject at one size. */
export interface State {
  runtime: Pick<Runtime, "flush" | "drain" | "close" | "status">;
}

/** Something that can be done again and again, and leaves the size about as it was. */
export interface Operation<S> {
  cost: Costs;
  /**
   * The calls in a batch, as a share of the size, for a cost that is amortised over the batch.
   * Without it, each batch is twice the last.
   */
  share?: number;
  /** Resolves when so many calls are applied, and throws if one gave a wrong result. */
  run(state: S, calls: number): unknown;
}

/** Something that changes the size, and so is timed whole. */
export interface Step<S> {
  cost: Costs;
  /** Resolves to the number of calls that it made. */
  run(state: S): Promise<number>;
}

export interface Subject<S extends State = State> {
  id: string;
  label: string;
  /** The smaller of the two sizes. */
  size: number;
  /** `input` has the numbers from 0 to the size, less one, in the order that is measured. */
  open(input: Int32Array): Promise<S>;
  /** Run in turn after `fill`, so those that read come before those that write. */
  operations: Record<string, Operation<S>>;
  /** Throws unless the state is what the operations should have left. */
  verify(state: S): Promise<void>;
  /** Run in turn after the operations, several times over. */
  steps: { clear: Step<S>; fill: Step<S> } & Record<string, Step<S>>;
}

export function same(what: string, actual: unknown, wanted: unknown): void {
  if (actual !== wanted)
    throw new Error(`${what} is ${String(actual)}, but should be ${String(wanted)}`);
}

export function synchronous<S>(cost: Costs, call: (state: S) => void): Operation<S> {
  return {
    cost,
    run(state, calls) {
      for (let left = calls; left > 0; left--) call(state);
    },
  };
}

/** All calls are made at once, so that the trip between threads does not hide their cost. */
export function inFlight<S>(cost: Costs, call: (state: S) => Promise<unknown>): Operation<S> {
  return {
    cost,
    run: (state, calls) => Promise.all(Array.from({ length: calls }, () => call(state))),
  };
}

/** Each call is a batch of its own, which shows what the worker does once for each batch. */
export function oneByOne<S>(cost: Costs, call: (state: S) => Promise<unknown>): Operation<S> {
  return {
    cost,
    async run(state, calls) {
      for (let left = calls; left > 0; left--) await call(state);
    },
  };
}

export async function pushAll(
  state: State,
  calls: number,
  push: (call: number) => boolean,
): Promise<number> {
  for (let call = 0; call < calls; call++) if (!push(call)) await state.runtime.drain();
  await state.runtime.flush();
  return calls;
}

/** A batch has a tenth as many points as the size. */
export function pushed<S extends State>(
  cost: Costs,
  push: (state: S) => boolean,
  pointsInCall = 1,
): Operation<S> {
  return {
    cost,
    share: 0.1 / pointsInCall,
    run: (state, calls) => pushAll(state, calls, () => push(state)),
  };
}

/** Watches, writes, and waits for a view that `shows` the write. */
export async function watchFor<View>(
  views: AsyncIterableIterator<View>,
  write: () => unknown,
  shows: (view: View) => boolean,
): Promise<void> {
  const seen = (async () => {
    for await (const view of views) if (shows(view)) return;
    throw new Error("A watch ended before it showed the write");
  })();
  write();
  await seen;
}
