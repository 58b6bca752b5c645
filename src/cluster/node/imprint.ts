/**
 * What the owners of a partition have declared, stored with it. A node whose definitions are older
 * than these may host the partition only if it would keep all the state that they would.
 */
import type { NamedDefinition, WiredSeries } from "../../declaration/flows.js";
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { outlineOf, type Retention } from "../../kinds/outline.js";

interface SeriesImprint {
  /** As the last owner that declared the series had it. */
  retention: Retention;
  /** All that any owner has declared. */
  members: readonly string[];
  /** Of a root, all that followed it under that owner, if any did. */
  followers?: readonly string[];
}

type Stored = [revision: number, series: [name: string, SeriesImprint][]];

/** For each series that has actors in a checkpoint and a `version`, that version. */
export type Versions = [series: string, version: number][];

export class Imprint {
  static parse(text: string | undefined): Imprint {
    const [revision, series] = text === undefined ? [0, []] : (JSON.parse(text) as Stored);
    return new Imprint(revision, new Map(series));
  }

  private constructor(
    /** The greatest of any owner. */
    readonly revision: number,
    readonly series: ReadonlyMap<string, SeriesImprint>,
  ) {}

  get text(): string {
    return JSON.stringify([this.revision, [...this.series]] satisfies Stored);
  }

  /** The first thing in these definitions through which some of the state could be lost. */
  harmFrom(definitions: readonly WiredSeries[], versions: Versions): string | undefined {
    for (const { name, definition } of definitions) {
      // The log is as good to one version as to another, so only the checkpoint's counts.
      const version = new Map(versions).get(name) ?? 0;
      const stored: Retention = { ...this.series.get(name)?.retention, version };
      for (const [option, ours] of Object.entries(outlineOf(definition).retention)) {
        const theirs = Object.hasOwn(stored, option) ? stored[option] : ours;
        const keeps = typeof ours === "number" ? ours >= Number(theirs) : ours === theirs;
        if (!keeps) return `${option} of series ${describe(name)}`;
      }
      const ours = followersOf(name, definitions);
      const starved = this.series.get(name)?.followers?.find((each) => !ours.includes(each));
      if (starved !== undefined) return `its lack of the follower ${describe(starved)}`;
    }
    return undefined;
  }

  /** The imprint once a node with these definitions has taken the partition. */
  with(definitions: readonly WiredSeries[], revision: number): Imprint {
    const series = new Map(this.series);
    for (const { name, definition } of definitions) {
      const { retention, members } = outlineOf(definition);
      const earlier = series.get(name);
      const followers = followersOf(name, definitions);
      series.set(name, {
        retention: { ...earlier?.retention, ...retention },
        members: [...new Set([...(earlier?.members ?? []), ...members])],
        ...(followers.length > 0 && { followers }),
      });
    }
    return new Imprint(Math.max(this.revision, revision), series);
  }
}

function followersOf(series: string, definitions: readonly WiredSeries[]): string[] {
  const followers = definitions.filter(({ name, root }) => root === series && name !== series);
  return followers.map(({ name }) => name).sort();
}

/** The versions in a checkpoint that has actors of `series`. Undeclared ones keep the `earlier`. */
export function versionsOf(
  series: ReadonlySet<string>,
  definitions: readonly NamedDefinition[],
  earlier: Versions,
): Versions {
  const versions = new Map(earlier);
  for (const { name, definition } of definitions) {
    const { version } = outlineOf(definition).retention;
    if (typeof version === "number") versions.set(name, version);
  }
  return [...versions].filter(([name]) => series.has(name));
}

/** Throws if these definitions could not restore actors of the `stored` versions. */
export function checkVersions(definitions: readonly NamedDefinition[], stored: Versions): void {
  const storedOf = (name: string): Versions => stored.filter(([series]) => series === name);
  for (const { name, definition } of definitions) {
    const { retention, options } = outlineOf(definition);
    const ours = retention.version as number;
    for (const [, theirs] of storedOf(name)) {
      if (theirs === ours || (theirs < ours && "migrate" in options)) continue;
      const remedy = theirs > ours ? "a later deployment wrote it" : "give it a migrate function";
      const message = `Series ${describe(name)} has state of version ${theirs} in the namespace, and is declared with version ${ours}: ${remedy}`;
      throw new VelariumError("VERSION_MISMATCH", message, { series: name });
    }
  }
}
