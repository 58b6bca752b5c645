/** The graph of flows: checks it, and prepares each series for its place in it. */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import {
  type ClockRules,
  type Demand,
  type FromRules,
  misfit,
  type Upstream,
} from "../kinds/flow.js";
import type { Behavior, CheckedDefinition, Link } from "../kinds/kind.js";
import { LabelScheme } from "../kinds/labels.js";
import { NoWritesLink } from "../kinds/no-writes-link.js";
import { behaviorOf, kindOf } from "../kinds/registry.js";
import { DEFAULT_WALL_SKEW_MS } from "../kinds/time.js";

export interface NamedDefinition {
  name: string;
  definition: CheckedDefinition;
}

/** A series with its place among the flows. The numbers are indexes of the declared series. */
export interface WiredSeries extends NamedDefinition {
  readonly index: number;
  readonly behavior: Behavior;
  /** Those of its root. */
  readonly labels: LabelScheme;
  readonly source: number | undefined;
  readonly upstream: Upstream | undefined;
  /** Its own clock, or else that of its source. */
  readonly clock: ClockRules;
  /** The root and all that follows it, each after its source. The members share this array. */
  readonly family: readonly number[];
  /** The name by which its keys are routed. */
  readonly root: string;
}

const WALL_CLOCK = { wallClock: true, maxSkew: DEFAULT_WALL_SKEW_MS };
const PICKERS = ["value", "weight", "time", "command"] as const;

function cannotFollow({ name, definition }: NamedDefinition, why: string): VelariumError {
  const message = `Series ${describe(name)} cannot follow ${describe(definition.from?.series)}: ${why}`;
  return new VelariumError("INVALID_OPTION", message, { series: name });
}

function demandOf({ definition }: NamedDefinition): Demand {
  return {
    from: definition.from as FromRules,
    watches: kindOf(definition).watches?.(definition.options as never),
  };
}

/** The followers of each series. */
function followersOf(all: readonly NamedDefinition[]): number[][] {
  const indexes = new Map(all.map(({ name }, index) => [name, index]));
  const followers = all.map((): number[] => []);
  all.forEach((series, index) => {
    const { from } = series.definition;
    if (!from) return;
    const source = indexes.get(from.series);
    if (source === undefined) {
      throw cannotFollow(series, `there is no such series, only ${[...indexes.keys()].join(", ")}`);
    }
    followers[source].push(index);
  });
  return followers;
}

function upstreamOf(series: NamedDefinition, source: WiredSeries, root: NamedDefinition): Upstream {
  const demand = demandOf(series);
  const { from } = demand;
  const { kind, policy } = series.definition;
  const stray = PICKERS.find(
    (name) => from[name] && !kindOf(series.definition).takes?.includes(name),
  );
  if (stray) throw misfit(`${kind} has no use for from.${stray}`);
  if (![Infinity, root.definition.policy.idleTimeoutMs].includes(policy.idleTimeoutMs)) {
    throw misfit(`its keys go when those of ${describe(root.name)} do, so give idleTimeout there`);
  }
  const { labels } = series.definition;
  if (labels && labels.toSorted().join() !== source.labels.names.toSorted().join()) {
    throw misfit(`it has the labels of ${describe(root.name)}, so give labels there`);
  }
  const offer = source.behavior.offer?.(demand);
  if (!offer) throw misfit(`${source.definition.kind} passes nothing on`);
  if (from.every !== undefined && !offer.samples) {
    throw misfit("from.every samples a rolling window that has a duration");
  }
  if (from.name !== undefined && !offer.named) throw misfit("from.name picks a series of a Vela");
  const { clock, upstream } = source;
  const keepsTimes = offer.times === "kept" && !upstream?.from.time;
  const heldBy = offer.times === "held" ? clock : keepsTimes ? upstream?.heldBy : undefined;
  return { ...offer, from, kind: source.definition.kind, clock, heldBy };
}

function following(source: string, own: Behavior): Behavior {
  const writeError = (link: Link): VelariumError => {
    const message = `${link.series} follows ${JSON.stringify(source)}, and takes no writes of its own. Write to its source.`;
    return new VelariumError("INVALID_ARGUMENT", message, link);
  };
  return { ...own, createClient: (link) => own.createClient(new NoWritesLink(link, writeError)) };
}

/** In the order of `all`. It throws `INVALID_OPTION` for a flow that cannot work. */
export function wireSeries(all: readonly NamedDefinition[]): WiredSeries[] {
  const followers = followersOf(all);
  const wired = new Map<number, WiredSeries>();
  const wire = (index: number, family: number[], source?: WiredSeries): void => {
    const series = all[index];
    const root = all[family.at(0) ?? index];
    try {
      const upstream = source && upstreamOf(series, source, root);
      const demands = followers[index].map((follower) => demandOf(all[follower]));
      const own = behaviorOf(series.definition, { upstream, demands });
      const behavior = source ? following(source.name, own) : own;
      const clock = own.clock ?? source?.clock ?? WALL_CLOCK;
      family.push(index);
      wired.set(index, {
        ...series,
        index,
        behavior,
        labels: new LabelScheme(series.name, root.definition.labels),
        source: source?.index,
        upstream,
        clock,
        family,
        root: root.name,
      });
    } catch (error) {
      const isMisfit = source && error instanceof VelariumError && error.code === "INVALID_OPTION";
      throw isMisfit ? cannotFollow(series, error.message) : error;
    }
  };
  all.forEach(({ definition }, root) => {
    if (definition.from) return;
    const family: number[] = [];
    wire(root, family);
    // The loop sees the members that it adds.
    for (const member of family) {
      for (const follower of followers[member]) wire(follower, family, wired.get(member));
    }
  });
  return all.map((series, index) => {
    const found = wired.get(index);
    if (!found) throw cannotFollow(series, "the chain of its sources runs in a circle");
    return found;
  });
}
