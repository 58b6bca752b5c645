/** Matches what is stored with what is declared, and hands the actors over in batches. */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { packParts } from "../memory/parts.js";
import type { ActorBatch, SeriesIdentity } from "./protocol.js";
import type { LoadedActor } from "./store.js";

const BATCH_BYTES = 2 * 1024 * 1024;
const BATCH_ACTORS = 2048;

/** The catalog's index for each declared series. New ones are added to it. */
export function enlist(catalog: SeriesIdentity[], declared: readonly SeriesIdentity[]): number[] {
  const tag = ({ name, kind }: SeriesIdentity): string => `${kind} ${name}`;
  const ids = new Map(catalog.map((series, id) => [tag(series), id]));
  return declared.map((series) => ids.get(tag(series)) ?? catalog.push(series) - 1);
}

/** Adds to `undeclared` the names of the series that it leaves out. */
export function* batchesOf(
  actors: Iterable<LoadedActor>,
  catalog: readonly SeriesIdentity[],
  declared: readonly SeriesIdentity[],
  undeclared: Set<string>,
): Generator<ActorBatch, undefined> {
  const indexes = new Map(declared.map(({ name }, index) => [name, index]));
  let series: number[] = [];
  let keys: string[] = [];
  let images: Uint8Array[] = [];
  let bytes = 0;
  for (const actor of actors) {
    const stored = catalog[actor.series];
    const index = indexes.get(stored.name);
    if (index === undefined) {
      undeclared.add(stored.name);
      continue;
    }
    if (declared[index].kind !== stored.kind) throw kindChanged(stored, declared[index].kind);
    const image = actor.image();
    series.push(index);
    keys.push(actor.key);
    images.push(image);
    bytes += image.length;
    if (bytes < BATCH_BYTES && keys.length < BATCH_ACTORS) continue;
    yield { series, keys, images: packParts(images) };
    [series, keys, images, bytes] = [[], [], [], 0];
  }
  yield { series, keys, images: packParts(images) };
}

function kindChanged({ name, kind }: SeriesIdentity, declaredKind: string): VelariumError {
  const message = `Series ${describe(name)} is stored as ${kind}() and declared as ${declaredKind}(). Give the new series another name, or first remove the old one's actors.`;
  return new VelariumError("KIND_CHANGED", message, { series: name });
}
