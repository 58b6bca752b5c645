import { endOf } from "../../memory/list.js";
import { misfit } from "../flow.js";
import type { Kind } from "../kind.js";
import { VelaActor } from "./actor.js";
import { VelaProxy, VelaReader } from "./client.js";
import { SeriesWord, seriesWord } from "./format.js";
import { type VelaDeclaration, VelaPlan } from "./options.js";
import { Call, CALL_BITS, CALL_MASK, unpack } from "./wire.js";

export const VELA_READS = ["latest"] as const;

export const velaKind = {
  name: "vela",
  reads: VELA_READS,
  prepare(declaration) {
    const plan = new VelaPlan(declaration);
    const reader = new VelaReader(plan);
    const { names } = plan.schema;
    return {
      words: seriesWord(names.length),
      hotSpots: names.length === 1 ? [endOf(seriesWord(0) + SeriesWord.ENTRIES)] : [],
      hasDeadlines: false,
      offer({ from: { name }, watches }) {
        const isClear =
          name === undefined ? watches !== undefined || names.length === 1 : names.includes(name);
        if (!isClear) throw misfit(`from.name must be one of ${names.join(", ")}`);
        return { passes: "anything", times: "new", named: true };
      },
      view: (link) => reader.heads(link),
      createClient: (link) => new VelaProxy(link, reader),
      createActor: (context) => new VelaActor(plan, context),
      viewShape: () => Object.fromEntries(names.map((name) => [name, undefined])),
      stream: { names, push: (client: VelaProxy, name, value) => client.push(name, value) },
      describe({ method, number, bytes, awaited }) {
        const name = names[method >> CALL_BITS];
        switch (method & CALL_MASK) {
          case Call.PUT: {
            const value = bytes.length === 0 ? number : unpack(bytes);
            return { method: awaited ? "put" : "push", args: [name, value] };
          }
          case Call.POP:
            return { method: "pop", args: [name] };
          default:
            return { method: method === Call.PURGE ? "purge" : "clear", args: [] };
        }
      },
    };
  },
} satisfies Kind<VelaDeclaration>;
