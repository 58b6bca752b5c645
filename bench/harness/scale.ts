/** `--scale`, which reaches the suites, in every process, through the environment. */

export const SCALE_VARIABLE = "VELARIUM_BENCH_SCALE";

/** A number of keys or points, as `--scale` changes it. */
export function scaled(size: number): number {
  return Math.ceil(size * Number(process.env[SCALE_VARIABLE] ?? 1));
}

/** For labels, which give the sizes that really ran. */
export function grouped(size: number): string {
  return size.toLocaleString("en-US");
}
