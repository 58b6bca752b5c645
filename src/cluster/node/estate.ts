/**
 * What a partition's earlier owners have left to this one: actors, some of series that it does not
 * declare, waiting records, and the imprint of their definitions. It passes all of that on.
 */
import { VelariumError } from "../../errors.js";
import { matchesCatalog } from "../catalog.js";
import { Lease } from "../redis/lease.js";
import type { Namespace } from "../redis/namespace.js";
import type { Member } from "../redis/roster.js";
import {
  packCheckpoint,
  type SavedActor,
  unpackCheckpoint,
  type WaitingBatch,
} from "../wire/checkpoint.js";
import type { Succession } from "./admission.js";
import { checkVersions, Imprint, type Versions, versionsOf } from "./imprint.js";
import type { Residents } from "./residents.js";
import type { Room } from "./room.js";
import { Unfit } from "./standing.js";

export interface EstateContext {
  readonly namespace: Namespace;
  readonly member: Member;
  readonly room: Room;
  hasHeir(partition: number): boolean;
  /** The node keeps state or writes of a series that it does not declare. */
  undeclared(series: string): void;
}

/** Throws if a node with the namespace's definitions could not restore the actors that it has. */
export async function checkStoredVersions(namespace: Namespace): Promise<void> {
  const partitions = Array.from({ length: namespace.catalog.partitions }, (_, index) => index);
  const texts = await namespace.connection.starting((signal) =>
    Promise.all(partitions.map((partition) => Lease.versions(namespace, partition, signal))),
  );
  checkVersions(
    namespace.definitions,
    [...new Set(texts)].flatMap((text) => JSON.parse(text) as Versions),
  );
}

export class Estate implements Succession {
  private imprint = Imprint.parse(undefined);
  /** The actors of series that this node does not declare. */
  private dormant: SavedActor[] = [];
  private readonly isEvolved: boolean;
  private readonly versions: Versions;

  constructor(
    private readonly lease: Lease,
    private readonly residents: Residents,
    private readonly context: EstateContext,
  ) {
    this.versions = JSON.parse(lease.found.versions) as Versions;
    this.isEvolved = !matchesCatalog(context.namespace.catalog, context.namespace.definitions);
  }

  get hasHeir(): boolean {
    return this.context.hasHeir(this.lease.partition);
  }

  /** Changes whenever `hasHeir` or `wasDropped` may. */
  get outlook(): string {
    return `${String(this.hasHeir)} ${this.context.member.revision}`;
  }

  wasDropped(series: string, member?: string): boolean {
    const { imprint, context } = this;
    if (context.member.revision < imprint.revision) return false;
    const members = imprint.series.get(series)?.members;
    return members !== undefined && (member === undefined || members.includes(member));
  }

  /** It changes nothing in Redis unless every actor is restored. */
  async restore(): Promise<{
    waiting: readonly WaitingBatch[];
    bytes: number;
    isNewlyImprinted: boolean;
  }> {
    const { lease, context } = this;
    const { definitions } = context.namespace;
    const { revision } = context.member;
    const found = Imprint.parse(lease.found.imprint);
    const harm = revision < found.revision ? found.harmFrom(definitions, this.versions) : undefined;
    if (harm !== undefined) {
      const message = `Partition ${lease.partition} was last hosted under later definitions, and this node would lose some of its state through ${harm}. Start a node with those definitions, or restart one with these to roll back.`;
      throw new Unfit(new VelariumError("NAMESPACE_MISMATCH", message), { isOutdated: true });
    }
    const bytes = await lease.loadCheckpoint();
    const { actors, waiting } = bytes ? unpackCheckpoint(bytes) : { actors: [], waiting: [] };
    const declared = new Set(definitions.map(({ name }) => name));
    const own = actors.filter(({ series }) => declared.has(series));
    const seats = this.residents.seatsFor(own);
    await context.room.reserve(lease.partition, seats, () => this.residents.restore(own));
    // Copied, so that they do not hold on to the whole checkpoint.
    this.dormant = actors
      .filter(({ series }) => !declared.has(series))
      .map((actor) => ({ ...actor, image: Uint8Array.from(actor.image) }));
    for (const { series } of this.dormant) context.undeclared(series);
    this.imprint = found.with(definitions, revision);
    const isNewlyImprinted = this.imprint.text !== lease.found.imprint;
    if (isNewlyImprinted) await lease.saveImprint(this.imprint.text);
    return { waiting, bytes: bytes?.length ?? 0, isNewlyImprinted };
  }

  /** The followers that this node does not declare go with their key, or they would bring it back. */
  private dropOrphans(): void {
    const { identities } = this.context.namespace;
    this.dormant = this.dormant.filter(
      ({ series, key }) => !this.residents.lacks(identities.get(series)?.root ?? series, key),
    );
  }

  /** Feed nothing until it resolves. */
  async save(waiting: readonly WaitingBatch[]): Promise<{ bytes: Uint8Array; versions: string }> {
    this.dropOrphans();
    const actors = [...(await this.residents.save()), ...this.dormant];
    const names = new Set(actors.map(({ series }) => series));
    const versions = versionsOf(names, this.context.namespace.definitions, this.versions);
    return {
      bytes: packCheckpoint({ actors, waiting }, this.isEvolved),
      versions: JSON.stringify(versions),
    };
  }
}
