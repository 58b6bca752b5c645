/** Times a subject's operations at its size and at ten times that, and gives the factors. */
import { shuffled } from "../harness/feed.js";
import type { Sample } from "../harness/suite.js";
import type { Costs, Cost, Growth, Operation, Order, State, Subject } from "./subject.js";

export const FACTOR = 10;

/**
 * The most that a call may cost at ten times the size. Each lies between its own growth and the
 * next that is worse, which leaves room for caches and noise.
 */
export const ALLOWED: Record<Growth, number> = { constant: 3, logarithmic: 4, linear: 50 };

export interface Limits {
  /** For one operation at one size. */
  cellMs: number;
  /** How long to go on timing an operation. */
  timedMs: number;
}

export const LIMITS: Limits = { cellMs: 5000, timedMs: 10 };
/** A factor that looks too large is measured this often, for longer each time, and the best times count. */
const ATTEMPTS = 4;
/** The small size is timed again, since a cold first time would hide how the cost grows. */
const SMALL_LARGE_SMALL = [0, 1, 0];

class OutOfTime extends Error {}

export function costIn(order: Order, costs: Costs): Cost {
  return "growth" in costs ? costs : costs[order];
}

function inputOf(order: Order, size: number): Int32Array {
  if (order === "shuffled") return shuffled(size);
  return new Int32Array(size).map((_, index) => (order === "ordered" ? index : size - 1 - index));
}

/** The best of several batches. What is paid only now and then shows in the steps instead. */
async function msPerCall<S>(
  operation: Operation<S>,
  state: S,
  size: number,
  timedMs: number,
): Promise<number> {
  const end = performance.now() + timedMs;
  let best = Infinity;
  for (let batch = 0; batch === 0 || performance.now() < end; batch++) {
    const calls = operation.share === undefined ? 2 ** batch : Math.ceil(operation.share * size);
    const began = performance.now();
    await operation.run(state, calls);
    best = Math.min(best, (performance.now() - began) / calls);
  }
  return best;
}

async function within<T>(limitMs: number, what: string, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const limit = new Promise<never>((_, reject) => {
    const error = new OutOfTime(`${what} took over ${limitMs / 1000} s`);
    timer = setTimeout(() => reject(error), limitMs);
  });
  return Promise.race([work, limit]).finally(() => clearTimeout(timer));
}

function duration(ms: number): string {
  const [value, unit] = ms < 0.001 ? [ms * 1e6, "ns"] : ms < 1 ? [ms * 1000, "µs"] : [ms, "ms"];
  return `${Number(value.toPrecision(2))} ${unit}`;
}

/**
 * A figure for each operation and step, by name. Once a cell is out of time its worker may be busy
 * for ever, so what has not been measured by then gets no figure, and the process must exit.
 */
export async function measureGrowth<S extends State>(
  subject: Subject<S>,
  order: Order,
  size: number,
  { cellMs, timedMs } = LIMITS,
): Promise<Sample> {
  const sizes = [size, FACTOR * size];
  const states = await Promise.all(sizes.map((each) => subject.open(inputOf(order, each))));
  const all = { ...subject.operations, ...subject.steps };
  const bestMs = new Map(Object.keys(all).map((name) => [name, [Infinity, Infinity]]));
  const timesOf = (name: string) => bestMs.get(name) ?? [];
  const isMeasured = (name: string) => timesOf(name).every(Number.isFinite);
  const factorOf = (name: string) => (isMeasured(name) ? timesOf(name)[1] / timesOf(name)[0] : NaN);
  const isTooSteep = (name: string) =>
    factorOf(name) > ALLOWED[costIn(order, all[name].cost).growth];

  async function timeStep(name: string, state: S): Promise<number> {
    const began = performance.now();
    const calls = await subject.steps[name].run(state);
    return (performance.now() - began) / calls;
  }

  async function timeCell(name: string, index: number, attempt = 0): Promise<void> {
    const best = timesOf(name);
    const before = best[index];
    // It stays so if the cell runs out of time.
    best[index] = Infinity;
    const work =
      name in subject.steps
        ? timeStep(name, states[index])
        : msPerCall(subject.operations[name], states[index], sizes[index], timedMs * 2 ** attempt);
    best[index] = Math.min(before, await within(cellMs, `\`${name}\` at ${sizes[index]}`, work));
  }

  async function timeInTurn(names: string[]): Promise<void> {
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      for (const index of SMALL_LARGE_SMALL)
        for (const name of names) await timeCell(name, index, attempt);
      if (!names.some(isTooSteep)) return;
    }
  }

  let stopped = "";
  try {
    for (const index of states.keys()) await timeCell("fill", index);
    for (const name of Object.keys(subject.operations)) await timeInTurn([name]);
    for (const state of states) await subject.verify(state);
    await timeInTurn(Object.keys(subject.steps));
    await Promise.all(states.map(({ runtime }) => runtime.close()));
  } catch (error) {
    if (!(error instanceof OutOfTime)) throw error;
    stopped = error.message;
  }

  const figures: Record<string, number> = {};
  const remarks: Record<string, string> = {};
  for (const name of Object.keys(all)) {
    figures[name] = factorOf(name);
    remarks[name] = isMeasured(name) ? timesOf(name).map(duration).join(" to ") : stopped;
  }
  return { value: figures.fill, figures, remarks };
}
