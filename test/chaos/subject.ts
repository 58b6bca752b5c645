/**
 * One actor under test. During a round it only records: the calls made, their replies, what reads
 * saw and the events heard. After the round's flush, `verify` gives the same calls to the model.
 */
import { inspect } from "node:util";
import { familyClient, FamilyModel } from "./family-model.js";
import { MODELS } from "./model.js";

export const EVENTS = ["rejected", "bucket", "alert", "crash", "restart", "deadLetter"];
const failureOf = (error) => ({ code: error.code, cause: error.cause?.message });

/** Deep equality that lets numbers differ in their last digits, as the model rounds plainly. */
function same(a, b) {
  if (Object.is(a, b)) return true;
  if (typeof a === "number" && typeof b === "number") return Math.abs(a - b) < 1e-7;
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return false;
  const keys = Object.keys(a);
  return keys.every((key) => same(a[key], b[key])) && keys.length === Object.keys(b).length;
}

export function expectSame(what, actual, expected) {
  if (same(expected, actual)) return;
  const show = (value) => inspect(value, { depth: 4, breakLength: Infinity });
  throw new Error(`${what}\n  got:      ${show(actual)}\n  expected: ${show(expected)}`);
}

/** The part of an event that a model can know. */
function gistOf(type, event) {
  const { name, reason, value, time, error } = event;
  if (type === "rejected") return name ? { name, reason, value } : { reason, value, time };
  if (type === "alert")
    return { state: event.state, time, removed: event.removed, view: event.view };
  if (type === "deadLetter") return { args: event.message.args, ...failureOf(error) };
  return type === "bucket" ? event.bucket : error && failureOf(error);
}

export class Subject {
  /** Rises with every write, for times and for values that occur once. */
  serial = 0;
  client;
  private model;
  private calls = [];
  private reads = [];
  private replies = [];
  /** How many of `calls` a reply has shown to be readable. */
  private readable = 0;
  /** Lists of events, by series and type. */
  private heard = {};
  private expected = {};
  private unlucky = new Set();
  private modelled;

  constructor(
    private readonly runtime,
    readonly series,
    readonly key,
    private readonly tally,
  ) {
    this.client = series === "chain" ? familyClient(runtime, key) : runtime.client(series, key);
    this.model = this.newModel();
  }

  /** Records a fire-and-forget write, under the name of its awaited twin. */
  sent(method, ...args) {
    this.calls.push({ method, args, awaited: false });
  }

  write(method, ...args) {
    const count = this.calls.length + 1;
    this.await(method, args, this.client[method](...args), () => {
      this.readable = Math.max(this.readable, count);
    });
  }

  query(method, ...args) {
    this.await(method, args, this.client[method](...args));
  }

  remove() {
    const removed = this.runtime.remove(this.series, this.key).then(() => undefined);
    this.await("remove", [], removed);
    this.readable = this.calls.length;
  }

  read(method, ...args) {
    const { readable: from, calls } = this;
    const read = { method, args, seen: this.client[method](...args), from, to: calls.length };
    // While a worker is away, the same is read again and again.
    const last = this.reads.findLast((each) => each.method === method && same(each.args, args));
    if (!(last?.from === from && same(last.seen, read.seen))) this.reads.push(read);
  }

  flushed() {
    this.readable = this.calls.length;
  }

  hear(type, event) {
    (this.heard[`${event.series} ${type}`] ??= []).push(gistOf(type, event));
  }

  async settled() {
    await Promise.all(this.replies);
  }

  /**
   * A read must equal the model after some number of calls: no fewer than had been acknowledged or
   * an earlier read had seen, and no more than had been made.
   */
  verify() {
    const { calls, reads, heard, expected, tally } = this;
    const name = `${this.series}/${this.key}`;
    const refusals = (heard["quotes rejected"] ?? []).filter((refusal) => refusal.name === "lucky");
    this.unlucky = new Set(refusals.map(({ value }) => value));
    let next = 0;
    for (let applied = 0; applied <= calls.length; applied++) {
      for (; next < reads.length && reads[next].from <= applied; next++) {
        const { method, args, seen, to } = reads[next];
        const view = this.model[method](...args);
        if (applied < to && !same(view, seen)) break;
        expectSame(`${name}: ${method}(${args}) is torn, stale or went backwards`, seen, view);
      }
      if (applied < calls.length) this.apply(name, calls[applied]);
    }
    for (const type of Object.keys({ ...heard, ...expected })) {
      heard[type] ??= [];
      expected[type] ??= [];
      for (let at = 0; at < Math.max(heard[type].length, expected[type].length); at++) {
        expectSame(`${name}: wrong ${type} event`, heard[type][at], expected[type][at]);
      }
      expectSame(`${name}: wrong count of ${type}`, heard[type].length, expected[type].length);
      tally.events += heard[type].length;
    }
    tally.calls += calls.length;
    tally.reads += reads.length;
    Object.assign(this, { calls: [], reads: [], replies: [], readable: 0 });
    Object.assign(this, { heard: {}, expected: {} });
  }

  // The rest is the model's world.

  accept() {
    this.tally.accepted++;
    return { accepted: true };
  }

  reject(refusal, series?) {
    this.tally.rejected++;
    this.emit("rejected", refusal, series);
    return { accepted: false, reason: refusal.reason };
  }

  crash(cause) {
    const failure = { code: "ACTOR_CRASHED", cause };
    this.emit("crash", failure);
    this.emit("restart", undefined);
    if (!this.modelled.awaited) {
      this.tally.deadLetters++;
      this.emit("deadLetter", { args: this.modelled.args, ...failure });
    }
    return failure;
  }

  emit(type, gist, series = this.series) {
    (this.expected[`${series} ${type}`] ??= []).push(gist);
  }

  wasLucky(value) {
    return !this.unlucky.has(value);
  }

  private newModel() {
    return this.series === "chain" ? new FamilyModel(this) : MODELS[this.series](this);
  }

  private await(method, args, promise, onReply?) {
    const call = { method, args, awaited: true, reply: undefined };
    this.calls.push(call);
    const settled = promise.catch(failureOf).then((reply) => {
      call.reply = reply;
      onReply?.();
    });
    this.replies.push(settled);
  }

  private apply(name, call) {
    const { method, args, awaited, reply } = (this.modelled = call);
    let answer;
    if (method === "remove") {
      this.model.leave?.();
      this.model = this.newModel();
    } else {
      answer = this.model[method](...args);
    }
    if (awaited) expectSame(`${name}: wrong reply to ${method}(${args})`, reply, answer);
  }
}
