// What the examples that run a server have in common.

/** The port in PORT, where 0 means any free one. */
export function portFromEnvironment(fallback: number): number {
  const text = process.env.PORT || String(fallback);
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  console.error(`PORT must be a number from 0 to 65535, not "${text}".`);
  process.exit(2);
}

/** Resolves on Ctrl-C or SIGTERM. The listeners stay, because npm passes the signal on again. */
export function stopRequested(): Promise<unknown> {
  return new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
}
