/** What operations cost, counted in what they touch. Times belong to the benchmarks. */
import { history, rolling } from "../../dist/src/index.js";
import { describe, expect, onTestFinished, test } from "vitest";
import { UndoLog } from "../../dist/src/memory/undo-log.js";
import { rigOf } from "../support/rig.js";

const TIMED = { duration: 1e9, clock: "event" };

describe.each([
  ["rolling", rolling],
  ["history", history],
])("a timed %s", (_name, kind) => {
  function filled(times, options = TIMED) {
    const rig = rigOf({ s: kind(options) });
    const client = rig.client("s");
    rig.run(times.forEach((time) => client.push(time, time)));
    return { rig, client };
  }
  const upTo = (count) => Array.from({ length: count }, (_, index) => index);

  test("finds a short range without looking at the rest", async () => {
    const { rig, client } = filled(upTo(5000));
    const { pages } = rig.tenant("s").cursor;
    let touched = 0;
    const counting = {
      get(target, name) {
        touched++;
        if (name !== "slice") return target[name];
        return (from, to) => ((touched += to - from), target.slice(from, to));
      },
    };
    const doublesAt = pages.doublesAt.bind(pages);
    pages.doublesAt = (address) => new Proxy(doublesAt(address), counting);
    expect(await rig.run(client.range(2000, 2009))).toHaveLength(10);
    expect(touched).toBeGreaterThan(10);
    expect(touched).toBeLessThan(200);
  });

  test("moves what it holds once for a backfill, and not once for each late point", () => {
    const { rig, client } = filled(upTo(5000).map((time) => time + 5000));
    let overwritten = 0;
    const { save } = UndoLog.prototype;
    UndoLog.prototype.save = function (granule, index, count) {
      overwritten += count;
      save.call(this, granule, index, count);
    };
    onTestFinished(() => void (UndoLog.prototype.save = save));
    rig.run(client.push(0, 4999));
    rig.run(upTo(4999).forEach((age) => client.push(0, 4998 - age)));
    expect(overwritten).toBeGreaterThan(0);
    expect(overwritten).toBeLessThan(100 * 10_000);
  });

  test.each([{}, { size: 1e6 }])(
    "holds no more for one point ahead of the clock: %o",
    (options) => {
      const { rig, client } = filled([50_000], { duration: 5, recent: 1, ...options });
      for (let time = 0; time < 10_000; time++) {
        rig.now = time;
        client.push(time);
        if (time % 100 === 99) rig.run();
      }
      expect(rig.heapBytes()).toBeLessThan(8000);
      for (const order of rig.tenant("s").actor.window.arrivalOrders.values()) {
        expect(order.gapEnds.size).toBeLessThan(5);
      }
    },
  );
});
