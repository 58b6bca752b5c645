import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { LABELS, type LabelScheme } from "../../kinds/labels.js";
import type { ClientOf } from "../../kinds/types.js";
import { eventNames } from "../../runtime/events/events.js";
import { refuseInHost } from "../../declaration/hosting.js";
import { checkKey } from "../../runtime/clients/routing.js";
import type {
  Definitions,
  SelfContained,
  SeriesDeclaration,
  WithBindings,
} from "../../declaration/types.js";
import { partitionOf } from "../catalog.js";
import { nodeSettingsOf } from "../options.js";
import type {
  ClusterNode,
  LocalReader,
  NodeEvents,
  NodeListener,
  NodeStatus,
  ServeOptions,
} from "../types.js";
import { Coordinator } from "./coordinator.js";
import { ReadOnlyLink } from "./read-only-link.js";
import { guardMethods } from "../../detached.js";
import { printAs } from "../../structures/print.js";
import { kindsByName } from "../../declaration/declaration.js";

/** Starts a node for the series of a module, and resolves when it has joined the namespace. */
export function serve<D extends Definitions, Bindings>(
  series: SeriesDeclaration<D, Bindings>,
  options: NonNullable<WithBindings<ServeOptions, NoInfer<Bindings>>[0]>,
): Promise<ClusterNode<D>>;
/** Starts a node for series whose options have no functions, and resolves when it has joined. */
export function serve<D extends SelfContained<keyof D>>(
  series: D,
  options: ServeOptions,
): Promise<ClusterNode<D>>;
export async function serve(series: unknown, options: unknown): Promise<ClusterNode> {
  refuseInHost();
  return new Node(await Coordinator.start(series, nodeSettingsOf(options)));
}

/** The public face of a coordinator. */
class Node<D extends Definitions> implements ClusterNode<D> {
  readonly #coordinator: Coordinator;

  static {
    guardMethods(this, "node");
    printAs(this, (node) => {
      const { engine, namespace } = node.#coordinator;
      return [
        "ClusterNode",
        {
          namespace: namespace.layout.namespace,
          series: kindsByName(engine.tables),
          ...node.status(),
        },
      ];
    });
  }

  constructor(coordinator: Coordinator) {
    this.#coordinator = coordinator;
  }

  owns(name: string, key?: unknown): boolean {
    return this.#coordinator.hosts(this.#partitionOf(name, this[LABELS](name).keyFor(key)));
  }

  client<Name extends keyof D & string>(
    name: Name,
    given?: unknown,
  ): LocalReader<ClientOf<D[Name]>> {
    const key = this[LABELS](name).keyFor(given);
    const coordinator = this.#coordinator;
    const partition = this.#partitionOf(name, key);
    const table = coordinator.engine.table(name);
    const link = new ReadOnlyLink(table.link(key), () => {
      if (coordinator.hosts(partition)) return;
      const message = `${name}: this node does not host the key ${describe(key)}. Ask owns() first, or read through connect().`;
      throw new VelariumError("NOT_OWNER", message, { series: name, key });
    });
    return table.behavior.createClient(link) as LocalReader<ClientOf<D[Name]>>;
  }

  keys(name: string): string[] {
    return this.#coordinator.engine
      .table(name)
      .keys()
      .filter((key) => this.owns(name, key));
  }

  status(): NodeStatus {
    return this.#coordinator.status();
  }

  on<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this {
    return this.#listen("on", event, listener);
  }

  once<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this {
    return this.#listen("once", event, listener);
  }

  off<Event extends keyof NodeEvents>(event: Event, listener: NodeListener<Event>): this {
    return this.#listen("off", event, listener);
  }

  killWorker(index: number): void {
    this.#coordinator.engine.killWorker(index);
  }

  close(): Promise<void> {
    return this.#coordinator.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  [LABELS](name: string): LabelScheme {
    return this.#coordinator.engine.table(name).labels;
  }

  #partitionOf(name: string, key: string): number {
    const { engine, namespace } = this.#coordinator;
    checkKey(engine.table(name).name, key);
    return partitionOf(namespace.catalog, engine.table(name).root.name, key);
  }

  #listen(how: "on" | "once" | "off", event: keyof NodeEvents, listener: unknown): this {
    const { engine, events } = this.#coordinator;
    const source = eventNames().includes(event) ? engine.events : events;
    source.listen(how, event as never, listener as never);
    return this;
  }
}
