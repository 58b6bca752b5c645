import { misfit } from "../flow.js";
import type { Kind } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { UserActor } from "./actor.js";
import { nameModuleCallbacks } from "./callback-names.js";
import { checkInitialState } from "./callbacks.js";
import { ActorClients } from "./client.js";
import { rowWords } from "./format.js";
import type { ActorRules } from "./options.js";
import { argumentsOf } from "./wire.js";

function commandOf({ commands }: ActorRules, name: string | undefined): number {
  const method = commands.findIndex((command) => command.name === name);
  if (method >= 0) return method;
  throw misfit(
    `from.command must be one of its commands: ${commands.map((each) => each.name).join(", ")}`,
  );
}

export const ACTOR_READS = ["latest"] as const;

export const actorKind = {
  name: "actor",
  reads: ACTOR_READS,
  metrics: { sample: numbersOf((actor: { latest(): unknown }) => actor.latest()) },
  aroundModule: nameModuleCallbacks,
  takes: ["value", "time", "command"],
  prepare(rules, { upstream }) {
    const fedCommand = upstream && commandOf(rules, upstream.from.command);
    const clients = new ActorClients(rules);
    return {
      words: rowWords(rules.publish !== undefined),
      hasDeadlines: false,
      offer({ watches }) {
        if (!rules.publish && watches !== "loosely")
          throw misfit("an actor passes on what it publishes, and it has no publish");
        return { passes: "anything", times: "kept" };
      },
      createClient: (link) => clients.create(link),
      view: (link) => clients.latest(link),
      createActor: (context) => new UserActor(rules, context, fedCommand),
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
} satisfies Kind<ActorRules>;
