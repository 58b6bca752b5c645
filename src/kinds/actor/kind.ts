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
      stream: {
        names: rules.commands.map(({ name }) => name),
        push: (client: { send: Record<string, (value: unknown) => boolean> }, name, value) =>
          client.send[name](value),
      },
      check: (context) => createActor(context).checkInitialState(),
    };
  },
};
