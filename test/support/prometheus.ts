import { spawnSync } from "node:child_process";
import { expect } from "vitest";
import { requireProgram } from "./programs.js";

/** The samples of a scrape, as they are after the trip through UTF-8. */
export function samplesOf(text) {
  const lines = Buffer.from(text).toString().split("\n");
  return lines
    .filter((line) => line !== "" && !line.startsWith("#"))
    .map((line) => {
      const [, name, pairs = "", value] = /^(\w+)(?:\{(.*)\})? (\S+)$/s.exec(line);
      const labels = [...pairs.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/gs)].map(([, label, quoted]) => [
        label,
        quoted.replace(/\\(.)/g, (_, escaped) => (escaped === "n" ? "\n" : escaped)),
      ]);
      return {
        name,
        labels: Object.fromEntries(labels),
        value: Number(value.replace("Inf", "Infinity")),
      };
    });
}

/** The values of the samples that have this name and at least these labels. */
export function valuesIn(text, name, labels = {}) {
  return samplesOf(text)
    .filter((sample) => sample.name === name)
    .filter((sample) => Object.keys(labels).every((each) => sample.labels[each] === labels[each]))
    .map((sample) => sample.value);
}

export function expectPromtoolToPass(context, text) {
  const promtool = requireProgram(context, "promtool");
  const result = spawnSync(promtool, ["check", "metrics"], { input: text, encoding: "utf8" });
  expect({ status: result.status, said: result.stdout + result.stderr }).toEqual({
    status: 0,
    said: "",
  });
}
