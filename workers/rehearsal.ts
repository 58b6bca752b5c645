/**
 * Warms a spare: it recovers a small made-up shard twice, from the log and from checkpoints. Code
 * that has never run is interpreted, and would make the real recovery several times slower.
 * Only actors that take points play a part, since they run no user code.
 */
import { setTimeout } from "node:timers/promises";
import { MessageChannel } from "node:worker_threads";
import { Control } from "../src/memory/control.js";
import type { HeapPageHandle } from "../src/memory/heap-pages.js";
import { MailboxWriter } from "../src/memory/mailbox-writer.js";
import { bytesOfText } from "../src/memory/parts.js";
import { ProgressRing } from "../src/memory/progress.js";
import { Op } from "../src/memory/records.js";
import { ringBytes } from "../src/memory/ring.js";
import { SegmentChain } from "../src/memory/segment-chain.js";
import { Host } from "./host/host.js";
import { type HostedSeries, seatless } from "./state/seat.js";
import { drainPort } from "../src/protocol/drain-port.js";

const ACTORS = 20;
const POINTS_EACH = 1500;
/** The compiler works on in the background for about this long. */
const COMPILING_MS = 20;

const ignore = (): undefined => undefined;

export async function rehearse(series: readonly HostedSeries[]): Promise<void> {
  const cast = series.find(({ behavior }) => "lendLane" in behavior.createActor(seatless("")));
  if (!cast) return;

  const control = new Control();
  const chain = new SegmentChain({ added: ignore, dropped: ignore });
  const now = Date.now();
  const policy = { now: () => now, admit: () => "plenty" as const, tail: () => 0 };
  const writer = new MailboxWriter(control, chain, policy, 0);
  const actors = Array.from({ length: ACTORS }, (_, seat) => ({ seat, series: "", key: "" }));
  for (const actor of actors) writer.record(Op.Create, actor, 0, 0, bytesOfText(actor.key));
  const rings = new SharedArrayBuffer(ACTORS * ringBytes(cast.behavior.layout));
  const heapPages: HeapPageHandle[] = [];

  for (let round = 0; round < 2; round++) {
    for (let point = 0; point < ACTORS * POINTS_EACH; point++) {
      writer.point(Op.Point, actors[point % ACTORS], 100 + Math.random(), now);
    }
    control.reached = writer.position;
    const reports = new MessageChannel();
    const memory = new MessageChannel();
    const host = new Host(series, {
      control: control.buffer,
      progressRing: new ProgressRing().buffer,
      progress: { applied: 0, tail: 0, accepted: 0, rejected: 0 },
      segments: chain.all(),
      replayFrom: { segment: chain.oldest.segment.id, start: 0 },
      slabs: [{ series: cast.index, firstSeat: 0, buffer: rings }],
      heapPages,
      notes: [],
      passedQueries: [],
      reports: reports.port1,
      memory: memory.port1,
      journal: undefined,
    });
    host.recover();
    host.saveAll();
    for (const message of drainPort(memory.port2)) {
      heapPages.push(message as HeapPageHandle);
    }
    reports.port1.close();
    memory.port1.close();
  }
  await setTimeout(COMPILING_MS);
}
