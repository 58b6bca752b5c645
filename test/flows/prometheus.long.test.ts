/** Prometheus evaluates the same rules on the same series, and must find the same state at each step. */
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { alert, rolling } from "../../dist/src/index.js";
import { newFolder } from "../storage/support.js";
import { requireProgram } from "../support/programs.js";
import { rigOf } from "../support/rig.js";
import { randomOf } from "../support/runtime.js";

const STEP_MS = 10_000;
const STEPS = 150;
/** In seconds: `for` and `keepFiringFor`. Some are no multiple of the step. */
const WAITS = [
  [0, 0],
  [10, 0],
  [30, 0],
  [25, 0],
  [0, 20],
  [0, 15],
  [20, 30],
  [45, 25],
];
/** No point lies on a window's edge, which Prometheus 2 includes and 3 does not. */
const CONDITIONS = [
  { expr: "level > 5", from: "source", when: ({ last }) => last.value > 5 },
  { expr: "avg_over_time(level[35s]) > 5", from: "source", when: ({ mean }) => mean > 5 },
  {
    expr: "min_over_time(level[35s]) > 2",
    from: { series: "source", every: STEP_MS },
    when: ({ min }) => min > 2,
  },
];
const RULES = CONDITIONS.flatMap((condition) =>
  WAITS.map(([pending, keep]) => ({ ...condition, for: `${pending}s`, keepFiringFor: `${keep}s` })),
).map((rule, at) => ({ ...rule, name: `rule${at}` }));

function levelsOf(random) {
  let isHigh = false;
  return Array.from({ length: STEPS }, () => {
    if (random() < 0.3) isHigh = !isHigh;
    return Math.floor(5 * random()) + (isHigh ? 6 : 0);
  });
}

/** For each step, the state of each rule. */
function statesOf(levels) {
  const alerts = RULES.map(({ name, expr: _, ...options }) => [name, alert(options)]);
  const rig = rigOf({
    source: rolling({ duration: "35s", clock: "event" }),
    ...Object.fromEntries(alerts),
  });
  const read = (isSampled) =>
    RULES.filter(({ from }) => Boolean(from.every) === isSampled).map(({ name }) => [
      name,
      rig.client(name).latest().state,
    ]);
  const steps = [...levels, 0].map((level, step) => {
    rig.run(rig.client("source").push(level, step * STEP_MS));
    return { now: read(false), before: read(true) };
  });
  // An instant is sampled once a later point has come.
  return levels.map((_, step) => [...steps[step].now, ...steps[step + 1].before]);
}

/** JSON is YAML. */
function askPrometheus(promtool, levels, states) {
  const cwd = newFolder();
  const rules = RULES.map((rule) => ({
    alert: rule.name,
    expr: rule.expr,
    for: rule.for,
    keep_firing_for: rule.keepFiringFor,
  }));
  const checks = states.map((ofStep, step) => ({
    expr: "ALERTS",
    eval_time: `${step * STEP_MS}ms`,
    exp_samples: ofStep
      .filter(([, state]) => state !== "inactive")
      .map(([name, state]) => ({
        labels: `ALERTS{alertname="${name}",alertstate="${state}"}`,
        value: 1,
      })),
  }));
  const interval = `${STEP_MS}ms`;
  const input = [{ series: "level", values: levels.join(" ") }];
  const tests = [{ interval, input_series: input, promql_expr_test: checks }];
  writeFileSync(join(cwd, "rules.yml"), JSON.stringify({ groups: [{ name: "all", rules }] }));
  writeFileSync(
    join(cwd, "test.yml"),
    JSON.stringify({ rule_files: ["rules.yml"], evaluation_interval: interval, tests }),
  );
  const { status, stdout, stderr } = spawnSync(promtool, ["test", "rules", "test.yml"], {
    cwd,
    encoding: "utf8",
  });
  return { status, said: (stdout + stderr).slice(0, 2000) };
}

test("promtool finds the same states, and would notice one that differs", (context) => {
  const promtool = requireProgram(context, "promtool");
  const levels = levelsOf(randomOf(5));
  const states = statesOf(levels);
  expect(new Set(states.flat().map(([, state]) => state)).size).toBe(3);
  const { status, said } = askPrometheus(promtool, levels, states);
  expect(status, said).toBe(0);

  states.flat().find(([, state]) => state === "pending")[1] = "firing";
  expect(askPrometheus(promtool, levels, states)).toMatchObject({
    status: 1,
    said: expect.stringContaining("pending"),
  });
});
