/** How often something may crash: an actor under its series' policy, or a worker under supervision. */

export interface RestartLimits {
  readonly maxRestarts: number;
  readonly withinMs: number;
}

/** Adds a crash at `now` to the `earlier` ones that still count. */
export function countCrash(
  earlier: readonly number[],
  now: number,
  { maxRestarts, withinMs }: RestartLimits,
): { times: number[]; tooMany: boolean } {
  if (maxRestarts === Infinity) return { times: [], tooMany: false };
  const times = [...earlier.filter((time) => time > now - withinMs), now];
  return { times, tooMany: times.length > maxRestarts };
}
