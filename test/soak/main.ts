/** The long form of the chaos, storage and cluster fault tests. It exits with 1 at the first fault. */
import { randomInt } from "node:crypto";
import { parseArgs } from "node:util";
import { runChaos } from "../chaos/run.js";
import { soakCluster } from "./cluster.js";
import { soakStorage } from "./storage.js";

const count = (number) => number.toLocaleString("en");

async function soakWorkers({ kills, seed }) {
  let shown = 0;
  const onProgress = (done) => {
    if (done >= shown + 100) console.log(`  ${(shown += 100)} kills`);
  };
  const { moments, memory, ...run } = await runChaos({ kills, seed, onProgress });
  const landed = Object.entries(moments).map(([moment, times]) => `${moment} ${times}`);
  return [
    `${count(run.kills)} kills (${landed.join(", ")})`,
    `${count(run.calls)} calls, ${count(run.reads)} reads and ${count(run.events)} events equal to the model`,
    memory.verify(),
  ].join("\n  ");
}

/** A runtime closes only once, so kills during `close` take many short lives. */
async function soakClosing({ kills, seed }) {
  let lives = 0;
  for (let done = 0; done < kills; lives++) {
    done += (await runChaos({ kills: 0, seed: seed + 10 * lives })).moments.close;
  }
  return `${lives} runtimes lost both workers during close, and nothing else`;
}

const PARTS = {
  workers: { soak: soakWorkers, kills: 1000 },
  closing: { soak: soakClosing, kills: 40 },
  storage: { soak: soakStorage, kills: 200 },
  cluster: { soak: soakCluster, kills: 300 },
};

const USAGE = `Usage: npm run soak -- [--kills N] [--seed N] [--only ${Object.keys(PARTS).join("|")}]`;

function wholeNumber(flag, text, least) {
  if (text === undefined) return undefined;
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`--${flag} must be a whole number from ${least}, not "${text}"`);
}

function readFlags() {
  try {
    const text = { type: "string" } as const;
    const { kills, seed, only } = parseArgs({
      options: { kills: text, seed: text, only: text },
    }).values;
    if (only !== undefined && !Object.hasOwn(PARTS, only)) throw new Error(`No part "${only}"`);
    return {
      kills: wholeNumber("kills", kills, 10),
      seed: wholeNumber("seed", seed, 0) ?? randomInt(1e9),
      only,
    };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

const { kills, seed, only } = readFlags();
console.log(`Seed ${seed}`);
for (const name of only ? [only] : Object.keys(PARTS)) {
  const part = { kills: kills ?? PARTS[name].kills, seed };
  const startedAt = performance.now();
  console.log(`${name}: running`);
  try {
    const summary = await PARTS[name].soak(part);
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    console.log(`${name}: passed in ${seconds} s\n  ${summary}`);
  } catch (error) {
    console.error(error);
    console.error(
      `${name}: FAILED. Again: npm run soak -- --only ${name} --kills ${part.kills} --seed ${seed}`,
    );
    // A broken runtime may never close.
    process.exit(1);
  }
}
