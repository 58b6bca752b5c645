import { decode } from "../../values/codec.js";
import { followingTime } from "../flow.js";
import type { Kind, Letter } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { WINDOW_ENDS } from "../point-window.js";
import { HistoryActor } from "./actor.js";
import { HistoryProxy, recentEntries } from "./client.js";
import type { HistoryRules } from "./options.js";
import { HistoryLayout, Method } from "./protocol.js";

function describeLetter(letter: Letter): { method: string; args: unknown[] } {
  if (letter.method === Method.CLEAR) return { method: "clear", args: [] };
  const value = letter.method === Method.PUSH_NUMBER ? letter.number : decode(letter.bytes);
  return letter.method === Method.REPLACE_AT
    ? { method: "replaceAt", args: [letter.number, value] }
    : { method: letter.awaited ? "add" : "push", args: [value, letter.time] };
}

export const HISTORY_READS = ["latest", "recent", "aggregate"] as const;

export const historyKind = {
  name: "history",
  reads: HISTORY_READS,
  metrics: {
    sample: numbersOf((client: HistoryProxy) => client.aggregate()),
    suits: (client: HistoryProxy) => HistoryProxy.hasAggregate(client),
  },
  takes: ["value", "time"],
  prepare(declared, wiring) {
    const rules = followingTime(declared, wiring);
    const layout = new HistoryLayout(rules);
    const hasDeadlines = rules.hasDuration && rules.wallClock;
    return {
      words: layout.words,
      hotSpots: WINDOW_ENDS,
      clock: rules,
      hasDeadlines,
      offer: () => ({ passes: "anything", times: "kept" }),
      rewindAfterMs: hasDeadlines ? rules.maxSkew : undefined,
      createClient: (link) => new HistoryProxy(link, layout.aggregate),
      view: (link) => recentEntries(link, 1).at(0),
      createActor: (context) => new HistoryActor(rules, layout, context),
      describe: describeLetter,
      viewShape: () => ({ time: 0, value: undefined }),
    };
  },
} satisfies Kind<HistoryRules>;
