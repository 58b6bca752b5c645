import { isRecord } from "../../options.js";
import { decode } from "../../values/codec.js";
import { valueArgument } from "../arguments.js";
import { KIND, type Link, type Reader } from "../kind.js";
import type { Cancellation } from "../types.js";
import { CellReader } from "./cells.js";
import { Word } from "./format.js";
import { LazyMembers, type Member } from "./members.js";
import type { ActorRules } from "./options.js";
import { ANSWER, ARGUMENTS, PUBLISHED } from "./wire.js";

function command<Via extends "send" | "call">(
  link: Link,
  via: Via,
  method: number,
  args: unknown[],
): ReturnType<Link[Via]> {
  const first = args[0];
  const sent =
    args.length === 1 && typeof first === "number"
      ? link[via](method, first)
      : link[via](method, 0, undefined, valueArgument(link, args, ARGUMENTS));
  return sent as ReturnType<Link[Via]>;
}

/** A signal cannot cross threads, so one in last place cannot be the query's own argument. */
function isCancellation(value: unknown): value is Cancellation {
  return value instanceof AbortSignal || (isRecord(value) && value.signal instanceof AbortSignal);
}

function query(link: Link, name: string, args: unknown[]): Promise<unknown> {
  const options = isCancellation(args.at(-1)) ? (args.pop() as Cancellation) : undefined;
  return link
    .query(name, [valueArgument(link, args, ARGUMENTS).slice()], options)
    .then((answer) => decode(answer as Uint8Array, ANSWER));
}

/** Makes and reads for the clients of one series. */
export class ActorClients {
  private readonly view = new CellReader(Word.VIEW);
  private readonly Client: new (link: Link) => object;

  constructor({ commands, queries }: ActorRules) {
    const Sender = LazyMembers.classOf(
      commands.map(({ name }, method): Member => [
        name,
        (link) =>
          (...args: unknown[]) =>
            command(link, "send", method, args),
      ]),
    );
    this.Client = LazyMembers.classOf([
      ...commands.map(({ name }, method): Member => [
        name,
        (link) =>
          (...args: unknown[]) =>
            command(link, "call", method, args),
      ]),
      ...queries.map(({ name }): Member => [
        name,
        (link) =>
          (...args: unknown[]) =>
            query(link, name, args),
      ]),
      ["send", (link) => new Sender(link)],
      ["latest", (link) => () => this.latest(link)],
      ["watch", (link) => (options?: Cancellation) => link.watch(options)],
      [KIND, () => "actor"],
    ]);
  }

  create(link: Link): object {
    return new this.Client(link);
  }

  latest(link: Reader): unknown {
    const copy = link.read(this.view.copy);
    if (typeof copy !== "object") return copy;
    return copy instanceof Uint8Array ? decode(copy, PUBLISHED) : this.view.record(copy);
  }
}
