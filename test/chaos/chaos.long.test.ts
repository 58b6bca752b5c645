import { expect, test } from "vitest";
import { runChaos } from "./run.js";

const seed = Number(process.env.CHAOS_SEED ?? 1);

test(`killed workers lose, repeat and tear nothing (seed ${seed})`, async () => {
  const { moments, memory, ...counts } = await runChaos({ kills: 24, seed });
  memory.verify();
  for (const [what, count] of Object.entries({ ...moments, ...counts })) {
    expect(count, what).toBeGreaterThan(0);
  }
}, 300_000);
