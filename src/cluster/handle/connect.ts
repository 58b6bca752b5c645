import type { Writable } from "node:stream";
import { createWritable } from "../../integrations/writable.js";
import type { ClientOf } from "../../kinds/types.js";
import { decodeBindings, encodeBindings } from "../../declaration/bindings.js";
import {
  checkDefinitions,
  isDeclaration,
  kindsByName,
  resolveDeclaration,
} from "../../declaration/declaration.js";
import { wireSeries } from "../../declaration/flows.js";
import { refuseInHost } from "../../declaration/hosting.js";
import type {
  Definitions,
  SelfContained,
  SeriesDeclaration,
  WithBindings,
} from "../../declaration/types.js";
import { select, summarize } from "../../runtime/across-keys.js";
import { handleSettingsOf } from "../options.js";
import type { ClusterHandle, ConnectOptions, HandleStatus, RemoteClient } from "../types.js";
import { Producer } from "./producer.js";
import { guardMethods } from "../../detached.js";
import { printAs } from "../../structures/print.js";

/** Connects to the namespace that serves the series of a module. It starts no thread. */
export function connect<D extends Definitions, Bindings>(
  series: SeriesDeclaration<D, Bindings>,
  options: NonNullable<WithBindings<ConnectOptions, NoInfer<Bindings>>[0]>,
): Promise<ClusterHandle<D>>;
/** Connects to the namespace that serves these series. It starts no thread. */
export function connect<D extends SelfContained<keyof D>>(
  series: D,
  options: ConnectOptions,
): Promise<ClusterHandle<D>>;
export async function connect(series: unknown, options: unknown): Promise<ClusterHandle> {
  refuseInHost();
  const settings = handleSettingsOf(options);
  const definitions = isDeclaration(series)
    ? resolveDeclaration(series, decodeBindings(encodeBindings(settings.bindings)))
    : checkDefinitions(series);
  return new Handle(await Producer.start(wireSeries(definitions), settings));
}

/** The public face of a producer. */
class Handle<D extends Definitions> implements ClusterHandle<D> {
  readonly #producer: Producer;

  static {
    guardMethods(this, "handle");
    printAs(this, (handle) => {
      const { namespace, definitions } = handle.#producer;
      return [
        "ClusterHandle",
        {
          namespace: namespace.layout.namespace,
          series: kindsByName(definitions),
          ...handle.status(),
        },
      ];
    });
  }

  constructor(producer: Producer) {
    this.#producer = producer;
  }

  client<Name extends keyof D & string>(
    name: Name,
    key?: unknown,
  ): RemoteClient<ClientOf<D[Name]>> {
    return this.#producer.client(name, key) as RemoteClient<ClientOf<D[Name]>>;
  }

  flush(): Promise<void> {
    return this.#producer.flush();
  }

  drain(): Promise<void> {
    return this.#producer.drain();
  }

  keys(name: string): Promise<string[]> {
    return this.#producer.keys(name);
  }

  remove(name: string, key?: unknown): Promise<boolean> {
    const producer = this.#producer;
    const { root, labels } = producer.series(name);
    // A node that has yet to declare a follower can then remove the key in its turn.
    return producer.link(root, labels.keyFor(key)).request(["remove"]);
  }

  revive(name: string, key?: unknown): Promise<void> {
    return this.#producer.link(name, key).request(["revive"]);
  }

  select(name: string, options?: unknown): Promise<never[]> {
    const producer = this.#producer;
    return select(producer.series(name), producer.sources(name), options) as Promise<never[]>;
  }

  summarize(name: string, options?: unknown): Promise<never[]> {
    const producer = this.#producer;
    return summarize(producer.series(name), producer.sources(name), options) as Promise<never[]>;
  }

  writable(name: string): Writable {
    return createWritable(this, name, this.#producer.series(name).behavior);
  }

  status(): HandleStatus {
    return this.#producer.status();
  }

  close(): Promise<void> {
    return this.#producer.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
