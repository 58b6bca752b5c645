import { storageSettingsOf } from "./storage/options.js";
import { Storage } from "./storage/storage.js";
import { Engine } from "./runtime/engine.js";
import { LocalRuntime } from "./local-runtime.js";
import { settingsOf } from "./runtime/options.js";
import type {
  Definitions,
  SelfContained,
  SeriesDeclaration,
  WithBindings,
} from "./declaration/types.js";
import type { Runtime, RuntimeOptions } from "./runtime/types.js";

/** Starts the series of a module, and resolves when the workers are ready. */
export function start<D extends Definitions, Bindings>(
  series: SeriesDeclaration<D, Bindings>,
  ...options: WithBindings<RuntimeOptions, NoInfer<Bindings>>
): Promise<Runtime<D>>;
/** Starts series whose options have no functions, and resolves when the workers are ready. */
export function start<D extends SelfContained<keyof D>>(
  series: D,
  options?: RuntimeOptions,
): Promise<Runtime<D>>;
export async function start(series: unknown, options?: unknown): Promise<Runtime> {
  const settings = settingsOf(options, ["storage"]);
  const { storage } = (options ?? {}) as { storage?: unknown };
  const stored = storage === undefined ? undefined : storageSettingsOf(storage);
  const openStorage = stored && ((engine: Engine) => new Storage(engine, stored, settings));
  return new LocalRuntime(await Engine.start(series, settings, { openStorage }));
}
