/** `npm run bench`: Velarium beside its peers, as ratios from one run. */
import { parseArgs } from "node:util";
import { compile, sampleInProcess } from "./harness/processes.js";
import { describeMachine, format } from "./harness/report.js";
import { run, select } from "./harness/run.js";
import { SCALE_VARIABLE } from "./harness/scale.js";
import { SUITES } from "./suites.js";

const HELP = `Usage: npm run --silent bench -- [options]

Measures the built package (npm run build) beside its peers. Use a quiet machine.

  --suite <name>  Run this suite, and its baselines. May be given more than once. The suites are
                  ${Object.keys(SUITES).join(", ")}.
  --all           Also run the slow suites that are otherwise left out: million and costs.
  --only <text>   Run the row with this id or, failing that, the rows that have the text in their
                  id, label or table title; their baselines run too. May be given more than once.
  --scale <x>     Multiply the sizes in paced, fleet, million, turns, freshness, labels and costs by x.
  --repeats <n>   Runs of each row (default: 5, or fewer for slow and secondary rows).
  --json          Print the figures and the hardware as JSON.
  --markdown      Print the tables as Markdown.
  --docs          The same without targets and results, for docs/performance.md.
  --profile       Write each thread's CPU profile to temp/profiles/<row>. This slows the rows down.
  --list          List the rows without running them.
  --help          Print this text.

The exit code is 1 if a row failed or gave a wrong result. A missed target is only reported.`;

async function main(): Promise<void> {
  const { values: options } = parseArgs({
    options: {
      suite: { type: "string", multiple: true, default: [] },
      all: { type: "boolean", default: false },
      scale: { type: "string", default: "1" },
      only: { type: "string", multiple: true, default: [] },
      repeats: { type: "string" },
      json: { type: "boolean", default: false },
      markdown: { type: "boolean", default: false },
      docs: { type: "boolean", default: false },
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
  const scale = Number(options.scale);
  if (!Number.isFinite(scale) || scale <= 0) {
    throw new Error(`--scale must be a number above 0, not "${options.scale}"`);
  }
  if ([options.json, options.markdown, options.docs].filter(Boolean).length > 1) {
    throw new Error("Give only one of --json, --markdown and --docs");
  }
  const names = Object.keys(SUITES);
  const unknown = options.suite.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new Error(`There is no suite "${unknown}"; there are ${names.join(", ")}`);
  }

  process.env[SCALE_VARIABLE] = String(scale);
  const all = await Promise.all(names.map(async (name) => (await SUITES[name]()).default));
  const chosen = all.filter(({ onRequest }, index) =>
    options.suite.length > 0
      ? options.suite.includes(names[index])
      : !onRequest || options.all || options.list || options.only.length > 0,
  );
  const picked = select(all, options.only, chosen);
  if (options.list) {
    for (const row of picked.flatMap(({ rows }) => rows)) console.log(row.id.padEnd(40), row.label);
    return;
  }

  if (options.repeats !== undefined) {
    for (const row of picked.flatMap(({ rows }) => rows)) row.maxRepeats = repeats;
  }

  const began = performance.now();
  const compiled = compile();
  const suites = await run(picked, repeats, (suiteIndex, row, repeat) => {
    showProgress(`repeat ${repeat + 1} of ${repeats}: ${row.id}`);
    return sampleInProcess(compiled, names[suiteIndex], row, options.profile);
  });
  showProgress("");
  const seconds = Math.round((performance.now() - began) / 1000);
  const report = { machine: describeMachine(), repeats, scale, seconds, suites };
  const style = options.docs ? "docs" : options.markdown ? "markdown" : "text";
  console.log(options.json ? JSON.stringify(report, null, 2) : format(report, style));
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
