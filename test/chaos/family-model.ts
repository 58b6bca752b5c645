/** What the family of `chain` in series.js should do. It stands for the client of `familyClient`. */
import { BucketsModel, RollingModel } from "./model.js";

/** The root's writes and reads, and one read of each follower, so that none may lag behind another. */
export function familyClient(runtime, key) {
  const of = (series) => runtime.client(series, key);
  const ofRoot = (method) => [method, (...args) => of("chain")[method](...args)];
  return {
    ...Object.fromEntries(["push", "pushMany", "add", "clear", "stats", "values"].map(ofRoot)),
    copy: () => of("chain copy").stats(),
    longBar: () => of("chain long").current(),
    alert: () => of("chain high").latest(),
    changes: () => of("chain changes").latest(),
  };
}

function merged(older, newer) {
  const [count, sum] = [older.count + newer.count, older.sum + newer.sum];
  const [high, low] = [Math.max(older.high, newer.high), Math.min(older.low, newer.low)];
  return { ...older, high, low, close: newer.close, count, sum, mean: sum / count };
}

export class FamilyModel extends RollingModel {
  private readonly copyModel;
  private readonly bars;
  private long = undefined;
  private status = { state: "inactive", since: null };
  private digest = undefined;

  constructor(world) {
    super(world, 40);
    this.copyModel = new RollingModel(world, undefined);
    this.bars = new BucketsModel({
      accept: () => world.accept(),
      reject: (refusal) => world.reject(refusal, "chain bars"),
      emit: (type, bar) => {
        world.emit(type, bar, "chain bars");
        this.merge(bar);
      },
    });
  }

  override add(value, time) {
    const result = super.add(value, time);
    if (!result.accepted) return result;
    this.copyModel.add(value, time);
    this.bars.add(value, time);
    this.closeLongBefore(this.bars.clock - 10);
    this.evaluate(this.stats().mean > 500);
    return result;
  }

  leave() {
    if (this.status.state === "firing") this.announce("resolved", true);
  }

  copy() {
    return this.copyModel.stats();
  }

  longBar() {
    return this.long;
  }

  alert() {
    return this.status;
  }

  changes() {
    return this.digest;
  }

  private merge(bar) {
    this.closeLongBefore(bar.start);
    const start = Math.floor(bar.start / 200) * 200;
    this.long = this.long ? merged(this.long, bar) : { ...bar, start, end: start + 200 };
    this.world.accept();
  }

  private closeLongBefore(time) {
    if (!(this.long?.end <= time)) return;
    this.world.emit("bucket", this.long, "chain long");
    this.long = undefined;
  }

  private evaluate(isHigh) {
    const { clock } = this;
    const { state, since } = this.status;
    if (isHigh && state === "inactive") {
      this.status = { state: "pending", since: clock };
    } else if (isHigh && state === "pending" && since + 6 <= clock) {
      this.status = { state: "firing", since: clock };
      this.announce("firing");
    } else if (!isHigh && state !== "inactive") {
      this.status = { state: "inactive", since: clock };
      if (state === "firing") this.announce("resolved");
    }
  }

  private announce(state, removed?) {
    const { clock: time, world } = this;
    world.emit("alert", { state, time, removed, view: this.stats() }, "chain high");
    this.digest = ((this.digest ?? 0) * 31 + state.length + this.points.length) % 1_000_003;
    world.accept();
  }
}
