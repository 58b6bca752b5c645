/**
 * When each actor of a slab was last written to, for `idleTimeout`. The main thread keeps it, on the
 * clock of its sweeps. A worker reads it for storage.
 *
 *   doubles   one for each row, Infinity where there is no actor; then the time of the last sweep
 */
export class WriteTimes {
  readonly byRow: Float64Array;
  private readonly swept: Float64Array;

  constructor(buffer: SharedArrayBuffer) {
    this.byRow = new Float64Array(buffer, 0, buffer.byteLength / 8 - 1);
    this.swept = new Float64Array(buffer, this.byRow.byteLength);
  }

  static allocate(rows: number): SharedArrayBuffer {
    return new Float64Array(new SharedArrayBuffer(8 * (rows + 1))).fill(Infinity, 0, rows).buffer;
  }

  noteSweep(now: number): void {
    this.swept[0] = now;
  }

  /** The actor has been idle for at least this long. */
  idleMs(row: number): number {
    const idleMs = this.swept[0] - this.byRow[row];
    return idleMs > 0 && idleMs < Infinity ? idleMs : 0;
  }
}
