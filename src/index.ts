/**
 * Live, validated time series inside a Node service.
 *
 * @packageDocumentation
 */
export { type ErrorCode, type ErrorDetails, VelariumError } from "./errors.js";

export { actor } from "./kinds/actor/index.js";
export { messageTime } from "./kinds/actor/message-time.js";
export { refuse } from "./kinds/actor/refuse.js";
export type * from "./kinds/actor/types.js";

export {
  alert,
  type AlertCondition,
  type AlertOptions,
  type AlertSource,
} from "./kinds/alert/index.js";
export type * from "./kinds/alert/types.js";

export { history } from "./kinds/history/index.js";
export type * from "./kinds/history/types.js";

export { buckets } from "./kinds/buckets/index.js";
export type * from "./kinds/buckets/types.js";

export { rolling } from "./kinds/rolling/index.js";
export type * from "./kinds/rolling/types.js";

export { vela } from "./kinds/vela/index.js";
export type * from "./kinds/vela/types.js";
export type { Order } from "./structures/order.js";
export type { Updater } from "./structures/update.js";
export type * from "./structures/vela/types.js";
export type { Vela } from "./structures/vela/vela.js";

export type * from "./kinds/flow-types.js";
export type { KindEvents, Sample } from "./kinds/registry.js";
export type * from "./kinds/types.js";

export { defineSeries } from "./declaration/declaration.js";
export type * from "./declaration/types.js";
export type * from "./declaration/typed-keys.js";
export type * from "./queries/types.js";
export { start } from "./start.js";
export type * from "./runtime/types.js";
