/** The endless input of a subject, and the operations of every kind that takes points. */
import type { Rejection, WriteResult } from "velarium";
import {
  type Costs,
  expected,
  inFlight,
  oneByOne,
  type Operation,
  pushAll,
  pushed,
  same,
  type State,
  type Step,
} from "./subject.js";

/** The input again and again, each lap above the last. A point's rank is its place once sorted. */
export class Points {
  readonly size: number;
  /** How many have been taken since the last `clear`. */
  taken = 0;
  /** The last one taken. */
  value = NaN;
  time = NaN;

  /** With `timed`, times come in the input's order as values do. Otherwise they count up. */
  constructor(
    private readonly input: Int32Array,
    readonly timed: boolean,
  ) {
    this.size = input.length;
  }

  rankOf(nth: number): number {
    return nth - (nth % this.size) + this.input[nth % this.size];
  }

  /** Far enough from 0 that a threshold of 100% passes every value. */
  valueOfRank(rank: number): number {
    return 10 * this.size + rank;
  }

  valueOf(nth: number): number {
    return this.valueOfRank(this.rankOf(nth));
  }

  timeOf(nth: number): number {
    return this.timed ? this.rankOf(nth) : nth;
  }

  valueAt(time: number): number {
    return this.timed ? this.valueOfRank(time) : this.valueOf(time);
  }

  /** Moves on to the next point, and gives its value. */
  next(): number {
    this.time = this.timeOf(this.taken);
    return (this.value = this.valueOf(this.taken++));
  }

  /** The numbers of the last points taken, oldest first. */
  last(count: number): number[] {
    const length = Math.min(count, this.taken);
    return Array.from({ length }, (_, index) => this.taken - length + index);
  }
}

export interface PointClient {
  push(value: number, time: number): boolean;
  add(value: number, time: number): Promise<WriteResult>;
  errors(): Promise<Rejection<number>[]>;
  clear(): Promise<void>;
}

export interface PointState<Client = PointClient> extends State {
  client: Client;
  points: Points;
}

export function pushNext({ client, points }: PointState): boolean {
  return client.push(points.next(), points.time);
}

async function addNext({ client, points }: PointState): Promise<void> {
  same("accepted", (await client.add(points.next(), points.time)).accepted, true);
}

export function pushManyNext(
  cost: Costs,
): Operation<PointState<{ pushMany(values: number[], times: number[]): boolean }>> {
  const length = 16;
  return pushed(
    cost,
    ({ client, points }) => {
      const values = Array.from({ length }, () => points.next());
      return client.pushMany(
        values,
        points.last(length).map((nth) => points.timeOf(nth)),
      );
    },
    length,
  );
}

/** `inBatches` is the cost of a point among many, and `alone` that of one that is awaited. */
export function writes(inBatches: Costs, alone: Costs): Record<string, Operation<PointState>> {
  return {
    reject: inFlight(expected("constant"), async ({ client }) => {
      same("accepted", (await client.add(1, NaN)).accepted, false);
    }),
    errors: inFlight(expected("constant"), async ({ client }) => {
      same("the last reason", (await client.errors())[0].reason, "not-finite");
    }),
    push: pushed(inBatches, pushNext),
    add: oneByOne(alone, addNext),
  };
}

/** `count` reads how many points the series holds. */
export function clearAndFill<S extends PointState>(
  cost: Costs,
  count: (state: S) => number | Promise<number>,
): { clear: Step<S>; fill: Step<S> } {
  return {
    clear: {
      cost: expected("linear"),
      async run(state) {
        await state.client.clear();
        state.points.taken = 0;
        same("the count", await count(state), 0);
        return 1;
      },
    },
    fill: {
      cost,
      async run(state) {
        await pushAll(state, state.points.size, () => pushNext(state));
        same("the count", await count(state), state.points.size);
        return state.points.size;
      },
    },
  };
}
