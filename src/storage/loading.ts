/**
 * Matches what is stored with what is declared, and hands the actors over in batches. The main
 * thread gets the keys, to give them seats. The images go straight to the workers.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { packedLength, packParts } from "../memory/parts.js";
import { hashOf } from "../runtime/clients/routing.js";
import type { Undeclared } from "./compaction.js";
import { type DeclaredSeries, ImageField, type KeyBatch, type SeriesIdentity } from "./protocol.js";
import type { StoredActor } from "./replay.js";

const BATCH_BYTES = 2 * 1024 * 1024;
const BATCH_ACTORS = 4096;

/** The catalog's index for each declared series. New ones are added to it. */
export function enlist(catalog: SeriesIdentity[], declared: readonly SeriesIdentity[]): number[] {
  const tag = ({ name, kind }: SeriesIdentity): string => `${kind} ${name}`;
  const ids = new Map(catalog.map((series, id) => [tag(series), id]));
  return declared.map(
    ({ name, kind }) => ids.get(tag({ name, kind })) ?? catalog.push({ name, kind }) - 1,
  );
}

/** Collects one shard's images, as `ImageField` lays them out. */
class Images {
  private doubles = new Float64Array(0);
  private length = 0;

  /** Gives the bytes that it took. */
  add({ image, base, stamp }: StoredActor): number {
    const at = this.length;
    const bytes = 8 * ImageField.PARTS + packedLength(image);
    this.length += bytes / 8;
    if (this.length > this.doubles.length) {
      const larger = new Float64Array(2 * at + bytes / 8);
      larger.set(this.doubles);
      this.doubles = larger;
    }
    const { doubles } = this;
    doubles[at + ImageField.WORDS] = bytes / 8;
    doubles[at + ImageField.BASE] = base;
    doubles[at + ImageField.STAMP] = stamp;
    packParts(image, new Uint8Array(doubles.buffer, 8 * (at + ImageField.PARTS)));
    return bytes;
  }

  take(): Float64Array {
    const taken = this.doubles.slice(0, this.length);
    this.length = 0;
    return taken;
  }
}

export function* batchesOf(
  actors: Iterable<StoredActor>,
  catalog: readonly SeriesIdentity[],
  { declared, shards }: { declared: readonly DeclaredSeries[]; shards: number },
  undeclared: Undeclared,
): Generator<KeyBatch & { images: Float64Array[] }, undefined> {
  const indexes = catalog.map(({ name }) => declared.findIndex((each) => each.name === name));
  const images = Array.from({ length: shards }, () => new Images());
  let batch: KeyBatch = { series: [], keys: [], stamps: [] };
  let bytes = 0;
  for (const actor of actors) {
    const stored = catalog[actor.series];
    const index = indexes[actor.series];
    if (index < 0) {
      undeclared.add(stored.name, actor);
      continue;
    }
    if (declared[index].kind !== stored.kind) throw kindChanged(stored, declared[index].kind);
    batch.series.push(index);
    batch.keys.push(actor.key);
    batch.stamps.push(actor.stamp);
    bytes += images[hashOf(declared[index].root, actor.key) % shards].add(actor);
    if (bytes < BATCH_BYTES && batch.keys.length < BATCH_ACTORS) continue;
    yield { ...batch, images: images.map((each) => each.take()) };
    batch = { series: [], keys: [], stamps: [] };
    bytes = 0;
  }
  yield { ...batch, images: images.map((each) => each.take()) };
}

function kindChanged({ name, kind }: SeriesIdentity, declaredKind: string): VelariumError {
  const message = `Series ${describe(name)} is stored as ${kind}() and declared as ${declaredKind}(). Give the new series another name, or first remove the old one's actors.`;
  return new VelariumError("KIND_CHANGED", message, { series: name });
}
