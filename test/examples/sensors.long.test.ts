import { expect, test } from "vitest";
import { runExample } from "../support/example.js";

test("the fleet's power adds up through reboots, and its broken sensors are found", async () => {
  const { code, stdout, stderr } = await runExample("sensors", { args: ["2500", "5"] }).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/'Cadiz' +│ 500 +│ 1000 /);
  expect(stdout).toMatch(/'Turku' +│ 500 +│ 2495 /);
  expect(stdout).toMatch(/mean:[^]*'Turku' +│ 's\d+' +│ 2\d/);
  expect(stdout).toContain("up to 25: s0 s2499\n");
});
