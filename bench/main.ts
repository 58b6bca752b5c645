/** `npm run bench`: Velarium beside its peers, as ratios from one run. */
import { parseArgs } from "node:util";
import { compile, sampleInProcess } from "./harness/processes.js";
import { describeMachine, format } from "./harness/report.js";
import { run, select } from "./harness/run.js";
import { SUITES } from "./suites.js";

const HELP = `Usage: npm run --silent bench -- [options]

Measures the built package (npm run build) beside its peers. Use a quiet machine.

  --only <text>  Run the row with this id or, failing that, the rows that have the text in their
                 id, label or table title; their baselines run too. May be given more than once.
  --repeats <n>  Runs of each row (default: 5, or fewer for slow and secondary rows).
  --json         Print the figures and the hardware as JSON.
  --markdown     Print the tables as Markdown.
  --profile      Write each thread's CPU profile to temp/profiles/<row>. This slows the rows down.
  --list         List the rows without running them.
  --help         Print this text.

The exit code is 1 if a row failed or gave a wrong result. A missed target is only reported.`;

async function main(): Promise<void> {
  const { values: options } = parseArgs({
    options: {
      only: { type: "string", multiple: true, default: [] },
      repeats: { type: "string" },
      json: { type: "boolean", default: false },
      markdown: { type: "boolean", default: false },
      profile: { type: "boolean", default: false },
      list: { type: "boolean", default: false },
      help: { type: "boolean", short: "h", default: false },
    },
  });
  if (options.help) {
    console.log(HELP);
    return;
  }
  const repeats = Number(options.repeats ?? 5);
  if (!Number.isInteger(repeats) || repeats < 1) {
    throw new Error(`--repeats must be a whole number from 1, not "${String(options.repeats)}"`);
  }
  if (options.json && options.markdown) throw new Error("Give --json or --markdown, not both");

  const all = await Promise.all(SUITES.map(async (load) => (await load()).default));
  const picked = select(all, options.only);
  if (options.list) {
    for (const row of picked.flatMap(({ rows }) => rows)) console.log(row.id.padEnd(28), row.label);
    return;
  }

  if (options.repeats !== undefined) {
    for (const row of picked.flatMap(({ rows }) => rows)) row.maxRepeats = repeats;
  }

  const began = performance.now();
  const compiled = compile();
  const suites = await run(picked, repeats, (suiteIndex, id, repeat) => {
    showProgress(`repeat ${repeat + 1} of ${repeats}: ${id}`);
    return sampleInProcess(compiled, suiteIndex, id, options.profile);
  });
  showProgress("");
  const seconds = Math.round((performance.now() - began) / 1000);
  const report = { machine: describeMachine(), repeats, seconds, suites };
  console.log(options.json ? JSON.stringify(report, null, 2) : format(report, options.markdown));
  if (suites.some(({ rows }) => rows.some(({ failed }) => failed))) process.exitCode = 1;
}

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

// Exiting, rather than dying of the signal, removes the compiled copy.
process.on("SIGINT", () => process.exit(130));
main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 2;
});
