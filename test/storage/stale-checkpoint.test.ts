import { cpSync } from "node:fs";
import { join } from "node:path";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { deploy, newFolder, refusedStart, runSql } from "./support.js";

test("a checkpoint that is intact but older than the rest of the store is damage", async () => {
  const series = { price: rolling({ size: 10 }) };
  const [dir, older] = [newFolder(), newFolder()];
  await deploy(dir, series, (runtime) => runtime.client("price").add(1));
  cpSync(dir, older, { recursive: true });
  await deploy(dir, series, (runtime) => runtime.client("price").add(2));
  // As after a write that the disk confirmed and lost: the count and each checksum still hold.
  runSql(
    dir,
    `ATTACH '${join(older, "velarium.db")}' AS older;
     DELETE FROM main.checkpoints;
     INSERT INTO main.checkpoints SELECT * FROM older.checkpoints`,
  );
  const error = await refusedStart(dir, series);
  expect(error.code).toBe("STORAGE_DAMAGED");
  expect(error.message).toContain("checkpoints");
});
