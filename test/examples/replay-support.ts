import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { parseOptions } from "../../examples/replay/options.js";
import { Recording } from "../../examples/replay/recording.js";

const folder = mkdtempSync(join(tmpdir(), "replay-test-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** Each row in the order of replay, as "time key values". */
export async function read(content, ...flags) {
  const path = join(folder, "input.csv");
  writeFileSync(path, content);
  const options = parseOptions([path, ...flags]);
  const recording = await Recording.read(options, { show() {} }, new AbortController().signal);
  const rows = [];
  for await (const batch of recording.spool.batches(recording.isNewestFirst)) {
    for (const [time, key, ...values] of batch) {
      rows.push([new Date(time).toISOString(), recording.keys[key], ...values].join(" "));
    }
  }
  await recording.spool.close();
  return { rows, recording };
}
