/**
 * The same series on many machines, with Redis as the log, the checkpoint store and the arbiter.
 *
 * @packageDocumentation
 */
export { connect } from "./handle/connect.js";
export { serve } from "./node/serve.js";
export type * from "./types.js";
