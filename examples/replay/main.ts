/** `npm start`: replays a CSV file through rolling windows. See docs/replay.md. */
import { isDeepStrictEqual } from "node:util";
import { VelariumError } from "velarium";
import { InputError } from "./input-error.js";
import { HELP, parseOptions, type Options } from "./options.js";
import { Progress } from "./progress.js";
import { Recording } from "./recording.js";
import { defineWindow, replay, type Outcome } from "./replay.js";
import { report } from "./report.js";
import { counted } from "./tally.js";

const EXIT_INTERRUPTED = 130;

const progress = new Progress();
const interruption = new AbortController();
const { signal } = interruption;

async function run(options: Options): Promise<void> {
  const { window } = options;
  // A bad window is refused before a long file is read.
  defineWindow(window);
  const recording = await Recording.read(options, progress, signal);
  const play = async (killHalfway: boolean): Promise<Outcome> => {
    const onProgress = (share: number): void => progress.show("Replaying", share);
    const settings = { window, killHalfway, keepsPoints: options.kill, signal, onProgress };
    const outcome = await replay(recording, settings);
    progress.clear();
    return outcome;
  };
  try {
    const calm = await play(false);
    if (options.isSample) console.log("Daily weather in Seattle and New York, from NOAA.");
    else console.error(recording.notes().join("\n"));
    console.log(report(recording, calm, options));
    if (options.kill) compare(calm, await play(true));
    if (options.isSample) console.log("\nTry your own file: npm start -- my.csv (or --help)");
  } finally {
    await recording.spool.close();
  }
}

function compare(calm: Outcome, crashed: Outcome): void {
  const different = calm.windows.filter(
    (series, i) => !isDeepStrictEqual(series, crashed.windows[i]),
  );
  console.log(
    `\nReplayed again and killed the worker halfway: ${counted(crashed.restarts, "restart")}.`,
  );
  if (different.length === 0) {
    console.log(`The results are the same, bit for bit, in all ${calm.windows.length} series.`);
  } else {
    console.log(`The results DIFFER in ${different.length} of ${calm.windows.length} series.`);
    process.exitCode = 1;
  }
}

for (const name of ["SIGINT", "SIGTERM"]) process.on(name, () => interruption.abort());
// A reader such as `head` may leave before the table ends.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

try {
  const options = parseOptions(process.argv.slice(2));
  if (options.help) console.log(HELP);
  else await run(options);
} catch (error) {
  progress.clear();
  if (signal.aborted) {
    console.error("Stopped.");
    process.exitCode = EXIT_INTERRUPTED;
  } else if (error instanceof InputError || error instanceof VelariumError) {
    console.error(error.message);
    process.exitCode = 1;
  } else {
    throw error;
  }
}
