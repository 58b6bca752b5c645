/**
 * Persistent data structures: an update returns a new value and shares the rest with the old one.
 * Nothing here needs Node or a thread.
 *
 * @packageDocumentation
 */
export { type ErrorCode, type ErrorDetails, VelariumError } from "../errors.js";
export type { Order } from "./order.js";
export { getAndUpdateIn, getIn, popIn, putIn, updateIn } from "./path.js";
export type { ElementOf, Selected, ValueAt, ValueAtKey } from "./path.js";
export { ALL, range, type Selector, where } from "./selector.js";
export type { Sequence } from "./sequence.js";
export { DataSeries, TimeSeries } from "./series.js";
export type { Position, Series, SeriesOptions, TimedValue } from "./series.js";
export { SparseVector } from "./sparse-vector.js";
export { POP, type Updater } from "./update.js";
export { Vector } from "./vector.js";
export type * from "./vela/types.js";
export { Vela } from "./vela/vela.js";
export { SizedWindow, TimedWindow, Window } from "./window.js";
