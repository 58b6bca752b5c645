export { VelariumError, type ErrorCode, type ErrorDetails } from "./errors.js";
