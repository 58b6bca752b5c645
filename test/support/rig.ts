/**
 * One shard with both of its ends in this thread: real clients, mailbox, host and shared memory, for
 * series of any kind. Nothing happens by itself. The test owns the clock, says when the worker runs,
 * and may have it die at any step.
 *
 * It runs the modules under dist/src, not the bundle, so declare its series with dist/src/index.js.
 */
import assert from "node:assert/strict";
import { onTestFinished } from "vitest";
import { wireSeries } from "../../dist/src/declaration/flows.js";
import { splicesOf } from "../../dist/src/kinds/splice.js";
import { packParts } from "../../dist/src/memory/parts.js";
import { SeriesTable } from "../../dist/src/runtime/clients/series-table.js";
import { Announcer } from "../../dist/src/runtime/events/announcer.js";
import { Backpressure } from "../../dist/src/runtime/shard/backpressure.js";
import { Shard } from "../../dist/src/runtime/shard/shard.js";
import { Host } from "../../dist/workers/host/host.js";
import { usedBlocks } from "./heap.js";
import { dies } from "./mortal.js";

export class Rig {
  /** What the workers have reported, as the protocol's `ShardEvent`s. */
  events = [];
  readonly shard;
  private readonly tables = new Map();
  private readonly questions = new Map();
  private readonly disk = new Map();
  private readonly series;
  private host;
  private handle;
  private time = 0;

  constructor(definitions, store?) {
    const shards = [];
    const context = { shards, maxActors: Infinity, onFirstActor() {} };
    this.series = wireSeries(
      Object.entries(definitions).map(([name, definition]) => ({ name, definition })),
    );
    for (const table of SeriesTable.forAll(this.series, context))
      this.tables.set(table.name, table);
    const behaviors = [...this.tables.values()].map(({ behavior }) => behavior);
    this.shard = new Shard(
      0,
      {
        listener: Object.assign(new Announcer([...this.tables.values()]), {
          announce: (_, event) => this.events.push(event),
        }),
        backpressure: new Backpressure(shards, 2 ** 30),
        wordsBySeries: behaviors.map(({ words }) => words),
        rewindAfterMs: Math.min(...behaviors.map(({ rewindAfterMs }) => rewindAfterMs ?? Infinity)),
        eventNames: [],
        ticks: false,
        firstPosition: 0,
        now: () => this.time,
      },
      store,
    );
    shards.push(this.shard);
    this.shard.control.listening = -1;
    this.replaceWorker();
  }

  /** The wall clock. */
  get now() {
    return this.time;
  }

  set now(time) {
    this.shard.writer.endRun();
    this.time = time;
  }

  /** The earliest deadline, or a time before it. */
  get deadline() {
    return this.shard.progress().deadline;
  }

  table(series) {
    return this.tables.get(series);
  }

  client(series, key = "") {
    return this.tables.get(series).client(key);
  }

  /** Applies all that was written, in as few batches as the host allows. Gives `result` back. */
  run(result?) {
    for (this.hear(); this.hasWork; this.hear()) this.runBatch();
    return result;
  }

  /** Like `run`, in as many batches as the host allows. `look` is called after each. */
  runSlowly(look) {
    while (this.hasWork) {
      this.runBatch(-Infinity);
      this.hear();
      look?.();
    }
  }

  /** Runs, and gives the reason of the first rejection on the way. */
  reasonFor(write) {
    const from = this.events.length;
    this.run(write());
    return this.events.slice(from).find(({ type }) => type === "rejected")?.rejection.reason;
  }

  /** Sets the clock, and lets deadlines pass. */
  tick(now = this.now) {
    this.now = now;
    this.shard.tick(0);
    this.run();
  }

  /**
   * Like `run`, but the worker dies within its next batch, unless that takes fewer than `steps`
   * (see `dies`). `look(committed)` is called while it lies there. Its successor dies in its turn
   * after `successorSteps`. Gives whether the worker died.
   */
  runAndDie(steps, look?, successorSteps = Infinity) {
    const { batch } = this.shard.progress();
    const died = this.hasWork && dies(steps, () => this.runBatch());
    if (died) {
      this.hear();
      const committed = this.shard.progress().batch > batch;
      look?.(committed);
      if (this.replaceWorker(successorSteps)) {
        look?.(committed);
        this.replaceWorker();
      }
      look?.(committed);
    }
    this.run();
    return died;
  }

  /**
   * Like `run`, with a death at a random step. Until the batch commits, `read()` must give what it
   * gave before; from then on, what it gives in the end. The writes must fit one batch.
   */
  runThroughDeath(random, read) {
    const pick = random();
    const steps = pick < 0.2 ? "prepare" : pick < 0.3 ? "commit" : Math.floor(400 ** random());
    const before = read();
    const seen = [];
    const died = this.runAndDie(
      steps,
      (committed) => (committed ? seen.push(read()) : assert.deepEqual(read(), before)),
      random() < 0.3 ? Math.floor(random() * 8) : Infinity,
    );
    for (const each of seen) assert.deepEqual(each, read());
    return died;
  }

  /** Gives the shard to a new worker, which has no caches. Gives whether that died in taking over. */
  replaceWorker(steps = Infinity) {
    this.detach();
    this.questions.clear();
    this.shard.attach({
      adopt: (handle) => (this.handle = handle),
      query: (request) =>
        new Promise((resolve) => this.questions.set(request.position, { request, resolve })),
    });
    // As if it had crossed to another thread.
    const { slabs, heapPages } = this.handle;
    const handle = { ...this.handle, slabs: [...slabs], heapPages: [...heapPages] };
    const died = dies(steps, () => (this.host = new Host(this.series, handle)));
    // A timer would outlive a host that has only been said to die.
    if (!died) this.host.applier.putOffSave = () => undefined;
    if (!died) for (const position of handle.passedQueries) this.answer(position);
    return died;
  }

  /** The payloads of one of a kind's own events so far. */
  emitted(name) {
    return this.events.filter((event) => event.name === name).map(({ payload }) => payload);
  }

  /** The topics of the warnings so far. */
  get advice() {
    return this.events.filter(({ type }) => type === "advice").map(({ topic }) => topic);
  }

  /** A copy of an actor's image. */
  image(series, key = "") {
    return this.tenant(series, key)
      .image()
      .map((part) => Buffer.from(part));
  }

  restore(image, series, key = "") {
    return this.run(this.tables.get(series).link(key).restore(packParts(image)));
  }

  /** Keeps an image up to date by `changes`, as storage does, checks it, and gives the splices. */
  store(series, key = "") {
    const { actor } = this.tenant(series, key);
    const splices = splicesOf((out) => actor.changes(out, false));
    const old = this.disk.get(`${series} ${key}`) ?? [];
    const parts = splices.map(({ drop, keep, append }, index) =>
      Buffer.concat([(old[index] ?? Buffer.alloc(0)).subarray(drop, drop + keep), append]),
    );
    this.disk.set(`${series} ${key}`, parts);
    assert.deepEqual(parts, this.image(series, key).slice(1));
    return splices;
  }

  remove(series, key = "", why = "EVICTED") {
    const table = this.tables.get(series);
    table.unseat(table.find(key), why);
    this.disk.delete(`${series} ${key}`);
  }

  /** The blocks in use, apart from the keys, which stay with their seats. */
  blocks() {
    this.run();
    const { memory, applier } = this.host;
    const keys = Array.from(
      applier.seats.used(() => true),
      ({ cursor }) => Math.abs(cursor.keyBlob),
    );
    return usedBlocks(memory.heap.pages).filter((address) => !keys.includes(address));
  }

  /** The size of those. */
  heapBytes() {
    const { pages } = this.host.memory.heap;
    const unitsOf = (address) => pages.intsAt(address)[4 * (address % 2 ** 18)];
    return this.blocks().reduce((bytes, address) => bytes + 16 * unitsOf(address), 0);
  }

  /** Removes every actor, and gives the number of blocks that are left. */
  leaks() {
    for (const [name, table] of this.tables) for (const key of table.keys()) this.remove(name, key);
    return this.blocks().length;
  }

  /** The worker's way to an actor that is ready to be saved. */
  tenant(series, key = "") {
    this.run();
    const table = this.tables.get(series);
    const place = table.find(key);
    const { firstSeat, firstPlace } = table.pageOf(place);
    const at = () => this.host.applier.seats.at(firstSeat + place - firstPlace);
    at().actor.prepareSave?.();
    this.commitIfOpen();
    this.hear();
    return at();
  }

  close() {
    this.detach();
  }

  private get hasWork() {
    this.shard.writer.endRun();
    return this.shard.progress().applied < this.shard.writer.position;
  }

  /** A batch that starts at the end of time never runs out of it. */
  private runBatch(startedAt = Infinity) {
    const { applier } = this.host;
    this.host.runBatch(startedAt);
    if (applier.queryAt !== undefined) this.answer(applier.queryAt);
    applier.queryAt = undefined;
  }

  private answer(position) {
    const question = this.questions.get(position);
    if (!question) return;
    const answer = this.host.queries.answer(question.request);
    this.commitIfOpen();
    question.resolve(structuredClone(answer));
  }

  private commitIfOpen() {
    if (this.host.memory.transaction.count > 0) this.host.commit();
  }

  private hear() {
    this.shard.port.pull();
    this.shard.reports.finish();
  }

  private detach() {
    this.shard.detach();
    this.handle?.memory.close();
    this.handle?.reports.close();
  }
}

/** A rig that closes when the test ends. */
export function rigOf(definitions) {
  const rig = new Rig(definitions);
  onTestFinished(() => rig.close());
  return rig;
}
