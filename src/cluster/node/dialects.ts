/** A series as some handle declares it, set against this node's own declaration. */
import { type Outline, outlineOf } from "../../kinds/outline.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import type { Namespace } from "../redis/namespace.js";
import type { Introduction, WireSeries } from "../wire/batch.js";

export interface Dialect {
  readonly wire: WireSeries;
  readonly name: string;
  /** The name of its root, as far as this node knows. */
  readonly family: string;
  /** Undefined if this node does not declare the series. */
  readonly table: SeriesTable | undefined;
  /** The handle's, in its order. */
  readonly members: readonly string[];
  /** This node's number for each of them, or -1. Undefined if the numbers are the same. */
  readonly methods: readonly number[] | undefined;
  /** The members that this node does not declare. */
  readonly lacking: readonly string[];
  readonly relay: Outline["relay"];
}

export class Dialects {
  private readonly known = new Map<WireSeries, Dialect>();

  constructor(
    private readonly namespace: Namespace,
    private readonly tables: readonly SeriesTable[],
  ) {}

  of(wire: WireSeries): Dialect {
    let dialect = this.known.get(wire);
    if (!dialect) this.known.set(wire, (dialect = this.compare(wire)));
    return dialect;
  }

  /** For a request that names a series, and none of its members. */
  named(name: string): Dialect {
    const kind = this.tables.find((table) => table.name === name)?.definition.kind ?? "";
    return this.of(JSON.stringify([name, kind, []] satisfies Introduction));
  }

  private compare(wire: WireSeries): Dialect {
    const [name, kind, members] =
      typeof wire === "number" ? this.fromCatalog(wire) : (JSON.parse(wire) as Introduction);
    const table = this.tables.find((each) => each.name === name && each.definition.kind === kind);
    const ours = table && outlineOf(table.definition);
    const methods = members.map((member) => ours?.members.indexOf(member) ?? -1);
    const isSame = JSON.stringify(members) === JSON.stringify(ours?.members);
    return {
      ...{ wire, name, table, members },
      family: table?.root.name ?? name,
      methods: isSame ? undefined : methods,
      lacking: members.filter((member, at) => member !== "" && methods[at] < 0),
      relay: isSame ? undefined : ours?.relay,
    };
  }

  private fromCatalog(number: number): Introduction {
    const { catalog, identities } = this.namespace;
    const [name] = catalog.series[number];
    // Only a series that this node does not declare can be without one.
    const { kind = "", members = [] } = identities.get(name) ?? {};
    return [name, kind, members];
  }
}
