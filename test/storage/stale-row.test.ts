import { join } from "node:path";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { deploy, newFolder, refusedStart, runSql } from "./support.js";

test("a row that is intact but not the one that was written is damage", async () => {
  const series = { price: rolling({ size: 10 }) };
  const [dir, other] = [newFolder(), newFolder()];
  await deploy(dir, series, (runtime) => runtime.client("price").add(1));
  await deploy(other, series, (runtime) => runtime.client("price").add(2));
  // As after a write that the disk confirmed and lost: the ids and each checksum still hold.
  runSql(
    dir,
    `ATTACH '${join(other, "velarium.db")}' AS other;
     REPLACE INTO main.log SELECT * FROM other.log`,
  );
  const error = await refusedStart(dir, series);
  expect(error.code).toBe("STORAGE_DAMAGED");
  expect(error.message).toContain("not those that it was left with");
});
