/** How a client meets `console.log` and `postMessage`. */
import { VelariumError } from "../errors.js";
import { printAs } from "../structures/print.js";
import type { Link } from "./kind.js";

/**
 * A clone takes own properties alone, so it would be an empty object. Each client has this as one:
 * a symbol cannot be cloned, and the error quotes it.
 */
export const THREAD_BOUND = Symbol(
  "A Velarium client works only in the thread that started its runtime. Send that thread the values instead. The client",
);

/** Prints a client as its series, its key and `contents`, where those can be read at once. */
export function printClientAs<Client>(
  type: { prototype: Client },
  name: string,
  linkOf: (client: Client) => Link,
  contents: (client: Client) => object,
): void {
  printAs(type, (client) => {
    const { series, key, remote } = linkOf(client);
    if (remote) return [name, { series, key, remote }];
    try {
      return [name, { series, key, ...contents(client) }];
    } catch (error) {
      if (!(error instanceof VelariumError)) throw error;
      return [name, { series, key, unreadable: error.code }];
    }
  });
}
