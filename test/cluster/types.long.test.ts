import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";

test("the types of handles and nodes follow from the definitions", () => {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const fixture = fileURLToPath(new URL("fixtures/types.ts", import.meta.url));
  const flags = "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --types node";
  const { status, stdout } = spawnSync(process.execPath, [tsc, ...flags.split(" "), fixture]);
  expect({ status, problems: String(stdout) }).toEqual({ status: 0, problems: "" });
});
