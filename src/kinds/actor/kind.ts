import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { ActorContext, Kind } from "../kind.js";
import { UserActor } from "./actor.js";
import { AuditBudget } from "./audit-budget.js";
import { createActorClient } from "./client.js";
import type { ActorRules } from "./options.js";
import { argumentsOf } from "./wire.js";

export const actorKind: Kind<ActorRules> = {
  name: "actor",
  prepare(rules) {
    const budget = new AuditBudget();
    const createActor = (context: ActorContext): UserActor => new UserActor(rules, budget, context);
    return {
      layout: { numbers: 0, blobs: 1 },
      timed: false,
      reads: ["latest"],
      createClient: (link) => createActorClient(rules, link),
      createActor,
      describe: (letter) => ({
        method: rules.commands[letter.method].name,
        args: argumentsOf(letter),
      }),
      pushRecord: (client: { send: Record<string, (value: unknown) => boolean> }, record) => {
        const only = rules.commands.length === 1 ? rules.commands[0].name : undefined;
        const names = rules.commands.map(({ name }) => name);
        const name = record.name ?? only;
        if (typeof name === "string" && names.includes(name))
          return client.send[name](record.value);
        const message = `A record's name must be one of the commands ${names.join(", ")}, not ${describe(name)}`;
        throw new VelariumError("INVALID_ARGUMENT", message);
      },
      check: (context) => createActor(context).checkInitialState(),
    };
  },
};
