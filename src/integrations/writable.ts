/** `runtime.writable(name)`. */
import { Writable } from "node:stream";
import { invalidArgument } from "../kinds/arguments.js";
import type { Behavior } from "../kinds/kind.js";
import { isRecord } from "../options.js";
import type { Runtime, StreamRecord } from "../runtime/types.js";

interface Pushes {
  push(value: unknown, time: unknown, weight: unknown): boolean;
}

export function createWritable(
  runtime: Pick<Runtime, "client" | "drain" | "flush">,
  series: string,
  { stream, weighted }: Behavior,
): Writable {
  const push = (chunk: unknown): boolean => {
    if (!isRecord(chunk) || !("value" in chunk)) {
      throw invalidArgument({ series, key: "" }, "a record", "{ key, value, time? }", chunk);
    }
    const record = chunk as unknown as StreamRecord;
    const { key = "", labels, value } = record;
    if (labels !== undefined && record.key !== undefined) {
      throw invalidArgument({ series, key }, "the key of a record with labels", "left out", key);
    }
    const client = runtime.client(series, labels ?? record.key);
    const weight = weighted ? record.weight : undefined;
    if (!stream) return (client as Pushes).push(value, record.time, weight);
    const { names } = stream;
    const name = record.name ?? (names.length === 1 ? names[0] : undefined);
    if (name === undefined || !names.includes(name)) {
      throw invalidArgument({ series, key }, "a record's name", `one of ${names.join(", ")}`, name);
    }
    return stream.push(client as never, name, value);
  };
  return new Writable({
    objectMode: true,
    write(chunk: unknown, _encoding, done) {
      let hasRoom: boolean;
      try {
        hasRoom = push(chunk);
      } catch (error) {
        done(error as Error);
        return;
      }
      if (hasRoom) done();
      else runtime.drain().then(() => done(), done);
    },
    final(done) {
      runtime.flush().then(() => done(), done);
    },
  });
}
