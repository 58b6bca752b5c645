/** From bytes to rows: finds the encoding and the delimiter, and streams the file through csv-parse. */
import { CsvError, parse, type Options as ParserOptions } from "csv-parse";
import { parse as parseAll } from "csv-parse/sync";
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import { TextDecoder } from "node:util";
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { isNumber } from "./numbers.js";
import { isTime } from "./times.js";

export interface Row {
  /** Trimmed. */
  cells: string[];
  line: number;
  /** More than 1 if a quoted cell holds line breaks. */
  lineCount: number;
}

export interface CsvFile {
  encoding: string;
  delimiter: string;
  /** Reads from the top, each time it is called, and reports the share read so far. */
  rows(onProgress?: (share: number) => void): AsyncGenerator<Row>;
}

const HEAD_BYTES = 64 * 1024;
const DELIMITERS = [",", ";", "\t", "|"];
const PARSER: ParserOptions = {
  record_delimiter: ["\r\n", "\n", "\r"],
  relax_column_count: true,
  relax_quotes: true,
  ltrim: true,
  max_record_size: 1024 * 1024,
};

export function isData(cell: string): boolean {
  return isNumber(cell) || isTime(cell);
}

export async function openCsv(options: Options, signal: AbortSignal): Promise<CsvFile> {
  const { size, head } = await readHead(options.path);
  const encoding = markedEncoding(head) ?? options.encoding ?? unmarkedEncoding(head);
  const headText = decoderFor(encoding).decode(head, { stream: true });
  const delimiter = options.delimiter ?? findDelimiter(headText);

  async function* text(onProgress?: (share: number) => void): AsyncGenerator<string> {
    const decoder = decoderFor(encoding);
    const stream = createReadStream(options.path, { signal });
    for await (const chunk of stream) {
      onProgress?.(stream.bytesRead / size);
      yield decoder.decode(chunk as Buffer, { stream: true });
    }
    yield decoder.decode();
  }

  async function* rows(onProgress?: (share: number) => void): AsyncGenerator<Row> {
    // The loop below meets any error, because pipeline destroys the parser with it.
    const parser = pipeline(text(onProgress), parse({ ...PARSER, delimiter }), () => undefined);
    let line = 1;
    try {
      for await (const cells of parser as AsyncIterable<string[]>) {
        let lineCount = 1;
        for (const cell of cells) if (cell.includes("\n")) lineCount += cell.split("\n").length - 1;
        yield { cells: cells.map((cell) => cell.trim()), line, lineCount };
        line += lineCount;
      }
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      throw new InputError(
        `The file is not valid CSV from line ${line} on; look for a stray quote. ${error.message}`,
      );
    }
  }

  return { encoding, delimiter, rows };
}

async function readHead(path: string): Promise<{ size: number; head: Buffer }> {
  try {
    const found = await stat(path);
    if (!found.isFile()) throw new Error("it is not a regular file");
    const head = await buffer(createReadStream(path, { end: HEAD_BYTES - 1 }));
    if (/^(?:504b0304|d0cf11e0|1f8b)/.test(head.toString("hex", 0, 4))) {
      throw new Error("it is a workbook or an archive; save or unpack it as CSV first");
    }
    return { size: found.size, head };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new InputError(`Cannot read ${path}: ${code === "ENOENT" ? "no such file" : message}.`);
  }
}

function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  if (start === "fffe0000" || start === "0000feff") {
    throw new InputError("The file is in UTF-32. Save it as UTF-8.");
  }
  if (start.startsWith("efbbbf")) return "utf-8";
  if (start.startsWith("fffe")) return "utf-16le";
  return start.startsWith("feff") ? "utf-16be" : undefined;
}

/** In UTF-16, one of the two bytes of every digit and delimiter is zero. */
function unmarkedEncoding(head: Buffer): string {
  const zeros = [0, 0];
  head.forEach((byte, at) => (zeros[at % 2] += Number(byte === 0)));
  if (Math.abs(zeros[0] - zeros[1]) <= head.length / 4) return "utf-8";
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding);
  } catch {
    throw new InputError(`--encoding takes a name such as windows-1252, not ${quote(encoding)}.`);
  }
}

/** The right delimiter is the one that sets the most numbers and dates free. */
function findDelimiter(head: string): string {
  const declared = /^"?sep=(.)"?[\r\n]/i.exec(head);
  if (declared) return declared[1];
  const scores = DELIMITERS.map((delimiter) => {
    const rows = parseAll(head, { ...PARSER, delimiter, to: 200, skip_records_with_error: true });
    return rows.flat().filter((cell) => isData(cell.trim())).length;
  });
  // Of equals the last wins, since a comma may as well be part of a number.
  const best = Math.max(...scores);
  const equals = DELIMITERS.filter((mark, i) => scores[i] === best && head.includes(mark));
  return equals.at(-1) ?? ",";
}
