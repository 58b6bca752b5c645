import { expect, test } from "vitest";
import { runExample } from "../support/example.js";
import { requireProgram } from "../support/programs.js";

test("the example shows a take-over that loses nothing, and ends by itself", async (context) => {
  requireProgram(context, "redis-server");
  const { code, stdout } = await runExample("cluster").ended;
  const [, afterKill] = stdout.split("Killing node A");
  expect(afterKill).toContain("node B takes partition");
  expect(afterKill).toContain("Sent 2800 trades; the cluster has 2800 prices and a volume of 2800");
  expect(code).toBe(0);
});

test("the example stops on Ctrl-C", async (context) => {
  requireProgram(context, "redis-server");
  const example = runExample("cluster");
  await example.printed(/Starting node B/);
  expect((await example.signal("SIGINT")).code).toBe(130);
});
