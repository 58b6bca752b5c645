// A generated fleet. None of these readings is real.

const SITES = ["Bergen", "Cadiz", "Graz", "Leeds", "Turku"];
/** One sensor in this many breaks down after its first report. */
const BREAKS = 2499;

export interface Reading {
  labels: { site: string; sensor: string };
  joules: number;
  /** Left out unless it has changed. */
  celsius?: number;
}

export class Fleet {
  private readonly labels: Reading["labels"][];
  private readonly joules: Float64Array;
  private reportedAt: number | undefined;

  constructor(size: number) {
    this.labels = Array.from({ length: size }, (_, id) => ({
      site: SITES[id % SITES.length],
      sensor: `s${id}`,
    }));
    this.joules = new Float64Array(size);
  }

  /** What each working sensor has to say at `now`. Those of the nth site draw n watts. */
  *report(now: number): Generator<Reading> {
    const isFirst = this.reportedAt === undefined;
    const seconds = (now - (this.reportedAt ?? now)) / 1000;
    this.reportedAt = now;
    for (const [id, labels] of this.labels.entries()) {
      if (!isFirst && id % BREAKS === 0) continue;
      const site = id % SITES.length;
      const drawn = (site + 1) * seconds;
      // A reboot. Nobody could notice one that left the count no lower.
      if (Math.random() < 0.01 && drawn < this.joules[id]) this.joules[id] = 0;
      const reading: Reading = { labels, joules: (this.joules[id] += drawn) };
      if (isFirst || Math.random() < 0.2) reading.celsius = 15 + 2 * site + 5 * Math.random();
      yield reading;
    }
  }
}
