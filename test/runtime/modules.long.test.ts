import { actor, defineSeries, start } from "velarium";
import { afterEach, expect, test, vi } from "vitest";
import { bound, doubled, tripled, unexported } from "../fixtures/modules/bound.js";
import troubled from "../fixtures/modules/troubled.js";
import { killAndRecover, open, thrownBy } from "../support/runtime.js";

afterEach(() => void vi.unstubAllEnvs());

test("runtimes with the same series name do not disturb each other", async () => {
  const rates = (rate) => ({ bindings: { size: 1, rates: new Map([["EUR", [rate]]]) } });
  const runtimes = await Promise.all([
    open(doubled),
    open(tripled),
    open(bound, rates(5)),
    open(bound, rates(7)),
  ]);
  await Promise.all(runtimes.map((runtime) => runtime.client("total").add(1)));
  expect(runtimes.map((runtime) => runtime.client("total").latest())).toEqual([2, 3, 5, 7]);
});

test("bindings are a frozen copy, the same for a replacement worker", async () => {
  const bindings = { size: 2, rates: new Map([["EUR", [10]]]) };
  const runtime = await open(bound, { bindings });
  bindings.rates.get("EUR")[0] = 0;
  await killAndRecover(runtime);
  await runtime.client("total").add(1);
  expect(runtime.client("total").latest()).toBe(10);
  for (const query of ["assign", "append", "clear"]) {
    const vandal = runtime.client("vandal");
    const error = await vandal[query]().catch((thrown) => thrown);
    expect(error.cause).toBeInstanceOf(TypeError);
  }
});

test.each([
  ["throws", "MODULE_LOAD_FAILED", /no database here/],
  ["exits", "MODULE_LOAD_FAILED", /exited with code 0/],
  ["differs", "MODULE_LOAD_FAILED", /bindings/],
  ["starts", "START_IN_WORKER", /must only declare/],
  ["starts unawaited", "START_IN_WORKER", /must only declare/],
  ["state", "INVALID_STATE", /"user".*onTick/],
])("start fails when the module %s in a worker", async (trouble, code, message) => {
  vi.stubEnv("TROUBLE", trouble);
  const error = await start(troubled, { workers: 2 }).catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  if (trouble === "throws") expect(error.cause).toBeInstanceOf(TypeError);
});

test("start says what is wrong with the series that it is given", async () => {
  await expect(start(unexported())).rejects.toThrow(/Export it/);
  await expect(start({ n: actor({ init: () => 0 }) })).rejects.toMatchObject({
    code: "MODULE_REQUIRED",
    message: expect.stringMatching(/init of "n".*defineSeries\(import\.meta\.url/),
  });
  await expect(start({ n: { size: 1 } })).rejects.toThrow(/"n" must be made by rolling/);
  await expect(start({})).rejects.toThrow(/at least one/);
  expect(thrownBy(() => defineSeries("./series.js", {})).message).toMatch(/import\.meta\.url/);
});
