/** The events of one series in a rig, as their payloads. */
export function payloadsOf(rig, series) {
  const { index } = rig.table(series);
  return rig.events.flatMap((event) => (event.series === index && event.payload) || []);
}

/** An alert's events so far, each as its state and time. */
export function changesOf(rig, series) {
  return payloadsOf(rig, series).map(({ state, time }) => `${state} ${time}`);
}

/** A history's entries as [time, value], oldest first. */
export async function entriesOf(rig, series) {
  const entries = await rig.run(rig.client(series).values());
  return entries.reverse().map(({ time, value }) => [time, value]);
}

/** Pushes [value, time] pairs, and applies them. */
export function feed(rig, series, ...points) {
  for (const point of points) rig.client(series).push(...point);
  rig.run();
}
