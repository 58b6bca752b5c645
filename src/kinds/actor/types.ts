import type { Cancellation, CommonOptions, Watchable } from "../types.js";

/** Functions of a state and any arguments, by name. */
export type StateFunctions<State, Result> = Record<
  string,
  (state: State, ...args: never[]) => Result
>;

/** The options of {@link actor}. All of its functions run in a worker and are synchronous. */
export interface ActorOptions<State, Commands, Queries, Published> extends CommonOptions {
  /** Makes the state of a new actor. */
  init: (key: string) => State;
  /** Each returns the next state, which may be the same object changed. They must be deterministic. */
  commands?: Commands & StateFunctions<NoInfer<State>, NoInfer<State>>;
  /** Each answers from the state and must not change it. */
  queries?: Queries & StateFunctions<NoInfer<State>, unknown>;
  /** Picks what `latest()` gives. It runs after every command. */
  publish?: (state: NoInfer<State>) => Published;
  /** The version of the state's shape, kept with stored state. Default: 1. */
  version?: number;
  /** Turns state stored under an earlier `version` into the present shape. */
  migrate?: (state: unknown, fromVersion: number) => NoInfer<State>;
}

/** The arguments of a command or query after its state. */
export type ArgumentsOf<F> = F extends (state: never, ...args: infer Args) => unknown
  ? Args
  : never;

/** The client of one user-defined actor: its commands and queries as methods, and a few more. */
export type ActorClient<Commands, Queries, Published> = Watchable<Published | undefined> & {
  /** What `publish` last gave, or undefined before the first command. Synchronous. */
  latest(): Published | undefined;
  /** The commands, without waiting. `false` asks the caller to `await runtime.drain()`. */
  readonly send: { [Name in keyof Commands]: (...args: ArgumentsOf<Commands[Name]>) => boolean };
} & {
  [Name in keyof Commands]: (...args: ArgumentsOf<Commands[Name]>) => Promise<void>;
} & {
  [Name in keyof Queries]: (
    ...args: ArgumentsOf<Queries[Name]> | [...Required<ArgumentsOf<Queries[Name]>>, Cancellation]
  ) => Promise<Queries[Name] extends (...args: never[]) => infer Result ? Result : never>;
};
