import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { open, thrownBy } from "../support/runtime.js";
import { newFolder, openIn } from "./support.js";

const series = { price: rolling({ size: 20_000 }) };

test("a backup taken under load has all earlier writes, and a prefix of the later", async () => {
  const runtime = await openIn(newFolder(), series);
  const price = runtime.client("price");
  let next = 0;
  const write = () => price.pushMany(Array.from({ length: 500 }, () => next++));
  while (next < 50_000) write();
  const copy = join(newFolder(), "daily", "monday");
  let copying = true;
  const backup = runtime.backup(copy).finally(() => (copying = false));
  for (; copying; await runtime.flush()) write();
  await backup;

  const restored = (await openIn(copy, series)).client("price");
  const { accepted } = restored.stats();
  expect(accepted).toBeGreaterThanOrEqual(50_000);
  const values = (await restored.values()).map(({ value }) => value);
  expect(values).toEqual(Array.from({ length: 20_000 }, (_, age) => accepted - 1 - age));
});

test("a backup overwrites nothing, and close waits for it", async () => {
  const [dir, other, copy] = [newFolder(), newFolder(), newFolder()];
  const runtime = await openIn(dir, series);
  writeFileSync(join(other, "file"), "mine");
  for (const path of [dir, other, join(other, "file")]) {
    await expect(runtime.backup(path)).rejects.toMatchObject({ code: "BACKUP_FAILED" });
  }
  expect(readFileSync(join(other, "file"), "utf8")).toBe("mine");
  expect(thrownBy(() => runtime.backup(1)).code).toBe("INVALID_ARGUMENT");

  const both = Promise.allSettled([runtime.backup(copy), runtime.backup(copy)]);
  await runtime.close();
  expect(readdirSync(copy)).toEqual(["velarium.db"]);
  expect((await both).map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  await expect(runtime.backup(newFolder())).rejects.toMatchObject({ code: "CLOSED" });
});

test("an unfinished backup is not taken for an empty store", async () => {
  const dir = newFolder();
  writeFileSync(join(dir, "velarium.db.partial"), "");
  await expect(openIn(dir, series)).rejects.toMatchObject({ code: "STORAGE_DAMAGED" });
});

test("a backup needs storage", async () => {
  const runtime = await open(series);
  await expect(runtime.backup(newFolder())).rejects.toMatchObject({ code: "NO_STORAGE" });
});
