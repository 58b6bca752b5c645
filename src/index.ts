/**
 * Live, validated time series inside a Node service.
 *
 * @packageDocumentation
 */
export { type ErrorCode, type ErrorDetails, VelariumError } from "./errors.js";

export { actor } from "./kinds/actor/index.js";
export { messageTime } from "./kinds/actor/message-time.js";
export type * from "./kinds/actor/types.js";

export { history } from "./kinds/history/index.js";
export type * from "./kinds/history/types.js";

export { rolling } from "./kinds/rolling/index.js";
export type * from "./kinds/rolling/types.js";

export type * from "./kinds/types.js";

export { defineSeries } from "./runtime/declaration.js";
export { start } from "./runtime/start.js";
export type * from "./runtime/types.js";
