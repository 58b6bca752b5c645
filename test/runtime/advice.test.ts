import { expect, test } from "vitest";
import { rolling } from "../../dist/src/index.js";
import { rigOf } from "../support/rig.js";

test("a worker sends each piece of advice once, however many points call for it", () => {
  const rig = rigOf({ s: rolling({ duration: "1m" }) });
  const seconds = Date.now() / 1000;
  for (const key of ["a", "b", "a"]) rig.run(rig.client("s", key).push(1, seconds));
  expect(rig.events.filter(({ type }) => type === "advice")).toHaveLength(1);
});
