import type { SlotCopier } from "../../memory/ring.js";
import { isRecord } from "../../options.js";
import { decode } from "../../values/codec.js";
import { valueArgument } from "../arguments.js";
import type { Link } from "../kind.js";
import type { Cancellation } from "../types.js";
import type { ActorRules } from "./options.js";
import { ANSWER, ARGUMENTS, PUBLISHED } from "./wire.js";

const copyView: SlotCopier<Uint8Array | undefined> = (_numbers, _at, blobs) => blobs.blob(0);

function command<Via extends "send" | "call">(
  link: Link,
  via: Via,
  method: number,
  args: unknown[],
): ReturnType<Link[Via]> {
  const [first] = args;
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

export function createActorClient(rules: ActorRules, link: Link): object {
  const commands = (via: "send" | "call"): [string, unknown][] =>
    rules.commands.map(({ name }, method) => [
      name,
      (...args: unknown[]) => command(link, via, method, args),
    ]);
  const queries = rules.queries.map(({ name }): [string, unknown] => [
    name,
    (...args: unknown[]) => query(link, name, args),
  ]);
  const latest = (): unknown => {
    const bytes = link.read(copyView);
    return bytes && decode(bytes, PUBLISHED);
  };
  return {
    ...Object.fromEntries([...commands("call"), ...queries]),
    send: Object.fromEntries(commands("send")),
    latest,
    watch: (options?: Cancellation) => link.watch(latest, options),
  };
}
