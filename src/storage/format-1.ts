/**
 * Reads a store of format 1 as the frames that say the same. There, an actor is its checkpoint and
 * the entries of later log rows. docs/storage-format.md draws both.
 */
import { doublesOf, packedLength, textOf, unpackParts } from "../memory/parts.js";
import type { DataFile, Head } from "./data-file.js";
import { Damage } from "./faults.js";
import { FrameWriter } from "./frame-writer.js";
import { OWN_STREAM } from "./frame.js";

/** Here `digest` is that of the checkpoints. */
interface OldHead extends Head {
  checkpoints: number;
}

export const OLD_TABLES = ["checkpoints", "blocks"];

interface OldEntry {
  row: number;
  /** The series, then `drop` and `keep` for each part. */
  numbers: Uint32Array;
  key: Uint8Array;
  appends: Uint8Array[];
}

function* entriesOf(file: DataFile): Generator<OldEntry> {
  for (const { id: row, body } of file.logRows()) {
    for (let at = 0; at < body.length;) {
      const parts = unpackParts(body.subarray(at));
      const [numbers, key, ...appends] = parts;
      yield { row, numbers: new Uint32Array(new Uint8Array(numbers).buffer), key, appends };
      at += packedLength(parts);
    }
  }
}

/** Gives the last log row that each actor's checkpoint includes. */
function writeCheckpoints(file: DataFile, out: FrameWriter): Map<string, number> {
  const [checkpoints, blocks] = OLD_TABLES.map((name) => file.table(name));
  const included = new Map<string, number>();
  let digest = 0;
  for (const { checksum, body } of checkpoints.all()) {
    const [place, key, ...parts] = unpackParts(body);
    const [series, through] = doublesOf(place);
    out.begin(0);
    for (let index = 0; index < parts.length; index += 2) {
      const [skip, ...listed] = doublesOf(parts[index]);
      const pieces: Uint8Array[] = [];
      for (let at = 0; at < listed.length; at += 2) {
        pieces.push(blocks.get(listed[at], listed[at + 1]).body);
      }
      out.bytes(Buffer.concat([...pieces, parts[index + 1]]).subarray(skip));
    }
    out.endNamed(series, key, NaN);
    included.set(`${series} ${textOf(key)}`, through);
    digest ^= checksum;
  }
  const head = file.head as OldHead;
  if (included.size !== head.checkpoints || digest !== head.digest) {
    throw new Damage(
      `its ${included.size} checkpoints are not the ${head.checkpoints} it was left with`,
    );
  }
  return included;
}

export function framesOfFormat1(file: DataFile): Uint8Array[] {
  const out = new FrameWriter(OWN_STREAM);
  const included = writeCheckpoints(file, out);
  for (const { row, numbers, key, appends } of entriesOf(file)) {
    if (row <= (included.get(`${numbers[0]} ${textOf(key)}`) ?? 0)) continue;
    out.begin(0);
    appends.forEach((append, index) => {
      out.keep(numbers[1 + 2 * index], numbers[2 + 2 * index]);
      out.bytes(append);
    });
    out.endNamed(numbers[0], key, NaN);
  }
  return out.take();
}
