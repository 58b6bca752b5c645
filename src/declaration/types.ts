/** The public types of a declaration. */
import type { Sourced } from "../kinds/flow-types.js";
import type { Definition } from "../kinds/types.js";

/** Series by name. */
export type Definitions = Record<string, Definition>;

/** Series by name, where the source of each follower is one of `Names`. */
export type SelfContained<Names> = Record<string, Definition & Sourced<Names>>;

declare const declaredTypes: unique symbol;

/** What {@link defineSeries} returns and {@link start} takes. */
export interface SeriesDeclaration<D extends Definitions = Definitions, Bindings = undefined> {
  /** The module that workers import. */
  readonly url: string;
  /** Carries the types. It does not exist at run time. */
  readonly [declaredTypes]?: { definitions: D; bindings: Bindings };
}

/** An options argument, which is required, with `bindings`, exactly when the series needs them. */
export type WithBindings<Options, Bindings> = undefined extends Bindings
  ? [options?: Options & { bindings?: Bindings }]
  : [options: Options & { bindings: Bindings }];
