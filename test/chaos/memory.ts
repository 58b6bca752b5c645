/** Tells memory that keeps growing from memory that has warmed up. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const MIB = 1024 ** 2;
/** What may come and go: a round's records, a few mailbox segments, a thread that is starting. */
const SLACK_MIB = { heapUsed: 12, arrayBuffers: 16, rss: 128 };

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

function median(samples, field) {
  const sorted = samples.map((sample) => sample[field] / MIB).sort((a, b) => a - b);
  return sorted[sorted.length >> 1];
}

export class MemoryLog {
  private readonly samples = [];

  sample() {
    collectGarbage();
    this.samples.push(process.memoryUsage());
  }

  /** Compares the last quarter of the samples with the second, and throws if it has grown. */
  verify() {
    const quarter = Math.ceil(this.samples.length / 4);
    return Object.entries(SLACK_MIB)
      .map(([field, slack]) => {
        const early = median(this.samples.slice(quarter, 2 * quarter), field);
        const late = median(this.samples.slice(-quarter), field);
        const change = `${field} ${early.toFixed(1)} -> ${late.toFixed(1)} MiB`;
        if (!(late <= early + slack)) throw new Error(`Memory grew: ${change}`);
        return change;
      })
      .join(", ");
  }
}
