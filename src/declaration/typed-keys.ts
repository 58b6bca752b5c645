/** The public types that follow from a declaration's labels. */
import type { Sourced } from "../kinds/flow-types.js";
import type { ClientOf, Labelled } from "../kinds/types.js";
import type {
  FiguresOf,
  SelectedRow,
  SelectOptions,
  SummarizeOptions,
  SummaryRow,
  ViewOf,
} from "../queries/types.js";
import type { Definitions } from "./types.js";

// `D` stands only before `extends`. After it, it would keep a `Runtime<D>` from being a `Runtime`.
/** The names of a series' labels: `never` if it has none, and `string` if the types do not say. */
export type LabelOf<D extends Definitions, Name extends keyof D, Seen = never> = Name extends Seen
  ? never
  : D[Name] extends Labelled<infer Label>
    ? Label
    : D[Name] extends Sourced<never>
      ? string
      : D[Name] extends Sourced<infer Source>
        ? LabelOf<D, Source & keyof D, Seen | Name>
        : keyof D & "whichever name" extends never
          ? never
          : string;

/** The labels that identify an actor of a series, or `never` if it has none. */
export type LabelsOf<D extends Definitions, Name extends keyof D> = [LabelOf<D, Name>] extends [
  never,
]
  ? never
  : Readonly<Record<LabelOf<D, Name>, string>>;

/** The names of the series that `summarize` takes. */
export type PoolableName<D extends Definitions> = {
  [Name in keyof D & string]: [FiguresOf<ClientOf<D[Name]>>] extends [never] ? never : Name;
}[keyof D & string];

/** The quantiles that a series declares. */
export type QuantileOf<D> =
  ViewOf<ClientOf<D>> extends { quantiles: infer Quantiles } ? keyof Quantiles & number : number;

/** Questions about all the actors of a series. They run in the workers, and see earlier writes. */
export interface AcrossKeys<D extends Definitions = Definitions> {
  /** The actors that pass `where` and `having`, each with its view, in order. */
  select<Name extends keyof D & string>(
    name: Name,
    options?: SelectOptions<LabelOf<D, Name>, ViewOf<ClientOf<D[Name]>>>,
  ): Promise<SelectedRow<LabelOf<D, Name>, ViewOf<ClientOf<D[Name]>>>[]>;
  /** For each group of a rolling series' actors, in order of labels: exact figures of all its points. */
  summarize<
    Name extends PoolableName<D>,
    const Group extends LabelOf<D, Name> | "key" = never,
    const Quantile extends number = QuantileOf<D[Name]>,
  >(
    name: Name,
    options?: SummarizeOptions<LabelOf<D, Name>, Group, Quantile>,
  ): Promise<SummaryRow<Group, Quantile, FiguresOf<ClientOf<D[Name]>>>[]>;
}
