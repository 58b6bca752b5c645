/**
 * Names for the callbacks of Velas in an actor's state, so that a checkpoint can refer to them.
 * A name must lead to the same function in a new thread, so only two places can give one: the
 * loading of the series module, and `init`.
 */
import { watchVelaFunctions } from "../../structures/portable.js";
import type { FunctionNames } from "../../values/codec.js";

class Scope {
  readonly names = new Map<unknown, string>();
  readonly functions = new Map<string, unknown>();

  constructor(private readonly prefix: string) {}

  readonly add = (fn: unknown, label: string): void => {
    if (this.names.has(fn)) return;
    let ordinal = 1;
    while (this.functions.has(`${label} #${ordinal} of ${this.prefix}`)) ordinal++;
    const name = `${label} #${ordinal} of ${this.prefix}`;
    this.names.set(fn, name);
    this.functions.set(name, fn);
  };
}

const moduleScope = new Scope("the series module");

export async function nameModuleCallbacks<T>(load: () => Promise<T>): Promise<T> {
  watchVelaFunctions(moduleScope.add);
  try {
    return await load();
  } finally {
    watchVelaFunctions(undefined);
  }
}

/** The names that one actor knows. */
export class CallbackNames implements FunctionNames {
  private scope: Scope | undefined;

  constructor(private readonly init: () => unknown) {}

  /** Runs `init`, and names the callbacks that it puts into Velas. */
  initialState(): unknown {
    this.scope = undefined;
    watchVelaFunctions((fn, label) => (this.scope ??= new Scope("init")).add(fn, label));
    try {
      return this.init();
    } finally {
      watchVelaFunctions(undefined);
    }
  }

  nameOf(fn: unknown): string | undefined {
    return moduleScope.names.get(fn) ?? this.scope?.names.get(fn);
  }

  byName(name: string): unknown {
    if (moduleScope.functions.has(name)) return moduleScope.functions.get(name);
    if (!this.scope) this.initialState();
    return this.scope?.functions.get(name);
  }
}
