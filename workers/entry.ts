/** The one long-lived piscina task of a thread: load the series, then host a shard when asked. */
import { expose } from "comlink";
import { Control } from "../src/memory/control.js";
import type { HostApi, ThreadTask } from "../src/protocol/protocol.js";
import { toWire } from "../src/protocol/wire-error.js";
import { Host } from "./host/host.js";
import { loadSeries } from "./load-series.js";
import type { HostedSeries } from "./state/seat-cursor.js";

export default function runThread({ source, control }: ThreadTask): Promise<never> {
  let series: HostedSeries[];
  let host: Host;
  return new Promise((_resolve, fail) => {
    const api: HostApi = {
      async load() {
        try {
          series = await loadSeries(source);
          return { value: undefined };
        } catch (error) {
          return { error: toWire(error) };
        }
      },
      adopt(shard) {
        // Tells `process.exit` from a `terminate`, which no message is blamed for.
        process.on("exit", () => (new Control(shard.control).exited = true));
        host = new Host(series, shard);
        // A broken invariant ends the task, and the supervisor starts again from the last commit.
        host.serve().catch(fail);
        return Promise.resolve();
      },
      query: (request) => host.query(request),
      cancel: (position) => host.cancel(position),
    };
    expose(api, control);
  });
}
