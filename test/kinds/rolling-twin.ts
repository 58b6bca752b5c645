/** The slow, obvious twin of a rolling actor: every arrival is kept, and each answer is worked out anew. */
export class RollingTwin {
  arrivals = [];
  greatest = -Infinity;
  accepted = 0;
  rejected = 0;

  constructor(readonly options) {}

  /** Gives the reason if the point is rejected. */
  push(value, time, now) {
    const reason = this.objection(value, time, now);
    if (reason) {
      this.rejected++;
    } else {
      this.accepted++;
      this.arrivals.push({ time, value });
      this.greatest = Math.max(this.greatest, time);
    }
    return reason;
  }

  clear() {
    this.arrivals = [];
    this.greatest = -Infinity;
  }

  /** Oldest first. */
  content(now) {
    const { size = Infinity, duration } = this.options;
    const last = this.arrivals.slice(Math.max(0, this.arrivals.length - size));
    if (duration === undefined) return last;
    const horizon = this.clock(now) - duration;
    return last.filter(({ time }) => time > horizon).sort((a, b) => a.time - b.time);
  }

  recent() {
    return this.arrivals.slice(-this.options.recent).reverse();
  }

  private clock(now) {
    return this.options.clock === "wall" ? now : this.greatest;
  }

  private objection(value, time, now) {
    const { duration, threshold } = this.options;
    if (!Number.isFinite(value)) return "not-finite";
    if (duration !== undefined && time <= this.clock(now) - duration) return "late";
    if (threshold === undefined) return undefined;
    const values = this.content(now).map((point) => point.value);
    const horizon =
      Math.max(this.clock(now), this.options.clock === "wall" ? now : time) - duration;
    if (values.length === 0 || this.greatest <= horizon) return undefined;
    const [min, max] = [Math.min(...values), Math.max(...values)];
    const margin = (edge) => (Math.abs(edge) * threshold) / 100;
    return value < min - margin(min) || value > max + margin(max) ? "threshold" : undefined;
  }
}
