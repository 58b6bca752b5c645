/**
 * A plain array of zeros that V8 stores as unboxed doubles from the start. It takes some 150 bytes
 * less than a Float64Array, which counts when there are a few for each of 100,000 windows.
 */
export function doubles(length: number): number[] {
  return new Array<number>(length).fill(0.5).fill(0);
}
