import { expect, test } from "vitest";
import { runExample } from "../support/example.js";

test("the actor follows its bindings and loses no fill to a killed worker", async () => {
  const { code, stdout, stderr } = await runExample("actor", { args: ["4"] }).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toContain("would pass the limit of 1000 shares");
  expect(stdout).toContain("crash: WORKER_DIED");
  expect(stdout).toContain("round 4: { shares: 100, fills: 9 }");
  // Each round gains 50 cents and pays 20 in fees, and the first purchase paid 100.
  expect(stdout).toContain(`a share: ${4 * 30 - 100} cents`);
});

test("Ctrl-C stops it cleanly", async () => {
  const example = runExample("actor", { args: ["100000"] });
  await example.printed(/round 1:/);
  expect(await example.signal("SIGINT")).toEqual({
    code: 0,
    stdout: expect.stringMatching(/cents\nStopped\.\n$/),
    stderr: "",
  });
});
