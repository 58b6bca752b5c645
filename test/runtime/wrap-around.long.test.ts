import { rolling } from "velarium";
import { expect, onTestFinished, test } from "vitest";
import { Engine } from "../../dist/src/runtime/engine.js";
import { settingsOf } from "../../dist/src/runtime/options.js";
import { LocalRuntime } from "../../dist/src/local-runtime.js";
import { collect } from "../support/runtime.js";

test.each([2 ** 31, 2 ** 32, 2 ** 40])(
  "the mailbox and recovery carry on past position %d",
  async (edge) => {
    const series = { x: rolling({ size: 100_000 }) };
    const embedding = { firstPosition: edge - 150_000 };
    const runtime = new LocalRuntime(await Engine.start(series, settingsOf(), embedding));
    onTestFinished(() => runtime.close());
    collect(runtime, "crash");
    const client = runtime.client("x");
    for (let value = 1; value <= 100_000; value++) {
      client.push(value, value);
      if (value === 49_000) await runtime.flush();
      if (value === 55_000) runtime.killWorker(0);
    }
    const values = await client.values();
    expect(values.filter(({ value }, age) => value !== 100_000 - age)).toEqual([]);
    expect(client.stats().accepted).toBe(100_000);
  },
);
