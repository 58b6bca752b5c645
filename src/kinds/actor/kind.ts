import type { Kind } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { UserActor } from "./actor.js";
import { nameModuleCallbacks } from "./callback-names.js";
import { checkInitialState } from "./callbacks.js";
import { ActorClients } from "./client.js";
import { rowWords } from "./format.js";
import type { ActorRules } from "./options.js";
import { argumentsOf } from "./wire.js";

export const actorKind = {
  name: "actor",
  reads: ["latest"],
  metrics: { sample: numbersOf((actor: { latest(): unknown }) => actor.latest()) },
  aroundModule: nameModuleCallbacks,
  prepare(rules) {
    const clients = new ActorClients(rules);
    return {
      words: rowWords(rules.publish !== undefined),
      hasDeadlines: false,
      createClient: (link) => clients.create(link),
      view: (link) => clients.latest(link),
      createActor: (context) => new UserActor(rules, context),
      describe: (letter) => ({
        method: rules.commands[letter.method].name,
        args: argumentsOf(letter),
      }),
      stream: {
        names: rules.commands.map(({ name }) => name),
        push: (client: { send: Record<string, (value: unknown) => boolean> }, name, value) =>
          client.send[name](value),
      },
      check: () => checkInitialState(rules),
    };
  },
} as const satisfies Kind<ActorRules>;
