import { decode } from "../../values/codec.js";
import { adviseEventClock } from "../definition.js";
import type { Kind, Letter } from "../kind.js";
import { HistoryActor } from "./actor.js";
import { HistoryProxy } from "./client.js";
import type { HistoryRules } from "./options.js";
import { Method, Slot } from "./protocol.js";

function describeLetter(letter: Letter): { method: string; args: unknown[] } {
  if (letter.method === Method.CLEAR) return { method: "clear", args: [] };
  const value = letter.method === Method.PUSH_NUMBER ? letter.number : decode(letter.bytes);
  return letter.method === Method.REPLACE_AT
    ? { method: "replaceAt", args: [letter.number, value] }
    : { method: letter.awaited ? "add" : "push", args: [value, letter.time] };
}

export const historyKind: Kind<HistoryRules> = {
  name: "history",
  prepare: (rules) => ({
    layout: { numbers: Slot.TIMES + rules.recent, blobs: rules.recent },
    timed: rules.timed && rules.wallClock,
    reads: ["latest", "recent"],
    createClient: (link) => new HistoryProxy(link, rules.recent),
    createActor: () => new HistoryActor(rules),
    describe: describeLetter,
    advise(reason) {
      if (reason === "full") {
        return `a value was rejected because the history is at its limit of ${rules.maxBytes} bytes. Raise maxBytes or keep a smaller window.`;
      }
      return rules.wallClock ? adviseEventClock(reason) : undefined;
    },
  }),
};
