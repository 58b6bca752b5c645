/** A worker's host, run on this thread one batch at a time, so that a cut can fall anywhere. */
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import { expect, onTestFinished, test } from "vitest";
import { behaviorOf } from "../../src/kinds/registry.js";
import { rolling } from "../../src/kinds/rolling/index.js";
import { Control } from "../../src/memory/control.js";
import { MailboxWriter } from "../../src/memory/mailbox-writer.js";
import { bytesOf, bytesOfText, textOf } from "../../src/memory/parts.js";
import { ProgressRing } from "../../src/memory/progress.js";
import { AWAITED, Op } from "../../src/memory/records.js";
import { ringBytes } from "../../src/memory/ring.js";
import { SegmentChain } from "../../src/memory/segment-chain.js";
import { entriesOf } from "../../src/storage/entries.js";
import { StoredMark } from "../../src/storage/protocol.js";
import { Host } from "../../workers/host/host.js";

const eur = { seat: 0, series: "price", key: "eur" };
const usd = { seat: 1, series: "price", key: "usd" };

function hostedShard() {
  const definition = rolling({ size: 10 });
  const behavior = behaviorOf(definition);
  const control = new Control();
  const chain = new SegmentChain({ added() {}, dropped() {} });
  const policy = { now: () => 0, admit: () => "plenty" as const, tail: () => 0 };
  const writer = new MailboxWriter(control, chain, policy, 0);
  const [reports, memory, frames] = Array.from({ length: 3 }, () => new MessageChannel());
  onTestFinished(() => [reports, memory, frames].forEach(({ port1 }) => port1.close()));
  const mark = new StoredMark();
  mark.position = 0;
  const host = new Host([{ index: 0, name: "price", behavior, policy: definition.policy }], {
    control: control.buffer,
    progressRing: new ProgressRing().buffer,
    progress: { applied: 0, tail: 0, accepted: 0, rejected: 0 },
    segments: chain.all(),
    replayFrom: { segment: chain.oldest.segment.id, start: 0 },
    slabs: [
      { series: 0, firstSeat: 0, buffer: new SharedArrayBuffer(2 * ringBytes(behavior.layout)) },
    ],
    heapPages: [],
    notes: [],
    passedQueries: [],
    reports: reports.port1,
    memory: memory.port1,
    journal: { port: frames.port1, mark: mark.buffer, cutEveryMs: 0, cutWords: 0 },
  });
  host.recover();
  return {
    writer,
    create: (actor) => writer.signal(Op.Create, actor.seat, 0, 0, bytesOfText(actor.key)),
    /** Applies what is written, and describes the cut that follows. */
    cut() {
      writer.endRun();
      host["runBatch"]();
      const { entries, position } = receiveMessageOnPort(frames.port2).message;
      expect(position).toBe(writer.position);
      mark.position = position;
      return entriesOf(entries).map(
        ({ key, removes, keptBytes }) =>
          `${textOf(key)} ${removes ? "removed" : keptBytes === 0 ? "whole" : "changed"}`,
      );
    },
  };
}

test.each([
  ["a push", (writer) => writer.point(Op.Point, usd, 1, 0)],
  ["an add", (writer) => writer.point(Op.Point | AWAITED, usd, 1, 0)],
  ["a pushMany", (writer) => writer.record(Op.Points, usd, 2, 0, bytesOf(Float64Array.of(1, 2)))],
])("a cut between an actor's creation and %s stores no blank actor", (_, write) => {
  const { writer, create, cut } = hostedShard();
  create(eur);
  writer.point(Op.Point, eur, 1, 0);
  create(usd);
  expect(cut()).toEqual(["eur whole"]);
  writer.signal(Op.Clock, 0, 0, 1);
  expect(cut()).toEqual([]);
  write(writer);
  expect(cut()).toEqual(["usd whole"]);
});

test("a key that is removed and only half created again is stored as removed", () => {
  const { writer, create, cut } = hostedShard();
  create(eur);
  writer.point(Op.Point, eur, 1, 0);
  expect(cut()).toEqual(["eur whole"]);
  writer.signal(Op.Remove, eur.seat, 0, 0, bytesOfText(eur.key));
  create(eur);
  expect(cut()).toEqual(["eur removed"]);
  writer.point(Op.Point, eur, 2, 0);
  expect(cut()).toEqual(["eur whole"]);
});
