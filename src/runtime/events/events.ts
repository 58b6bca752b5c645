/** The runtime's events: counts them, shields the runtime from listeners, and warns of the unheard. */
import { EventEmitter } from "eventemitter3";
import { describe, messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { allKinds } from "../../kinds/registry.js";
import type { RuntimeEvents } from "../types.js";

const OWN_EVENTS = [
  "rejected",
  "crash",
  "restart",
  "deadLetter",
  "failed",
  "idle",
] satisfies (keyof RuntimeEvents)[];

/** The runtime's own, and those of the kinds. */
export function eventNames(): string[] {
  return [...new Set([...OWN_EVENTS, ...allKinds().flatMap(({ events = [] }) => events)])];
}

const WARNINGS_PER_PERIOD = 10;
const WARNING_PERIOD_MS = 10_000;

export class Events<Payloads = RuntimeEvents> {
  readonly counts = { crash: 0, restart: 0, deadLetter: 0 };
  private readonly emitter = new EventEmitter();
  private readonly warnings = new Map<string, { count: number; since: number }>();
  private held: (() => void)[] | undefined;
  /** The wrapper that stands for each listener in the emitter. */
  private readonly guards = new WeakMap<object, (payload: unknown) => void>();

  constructor(
    private readonly onListenersChanged: () => void,
    readonly names: readonly string[] = eventNames(),
  ) {}

  listen<Event extends keyof Payloads & string>(
    how: "on" | "once" | "off",
    event: Event,
    listener: (payload: Payloads[Event]) => unknown,
  ): void {
    if (!this.names.includes(event)) {
      const message = `There is no event ${describe(event)}; the events are ${this.names.join(", ")}`;
      throw new VelariumError("INVALID_ARGUMENT", message);
    }
    if (typeof listener !== "function") {
      const message = `A listener must be a function, not ${describe(listener)}`;
      throw new VelariumError("INVALID_ARGUMENT", message);
    }
    this.emitter[how](event, this.guarded(listener));
    this.onListenersChanged();
  }

  /** Whether an event would reach a listener. One that is held back might. */
  wants(event: string): boolean {
    return this.held !== undefined || this.emitter.listenerCount(event) > 0;
  }

  /** A bit for each of `names` that is wanted. */
  get listening(): number {
    return this.names.reduce((bits, name, index) => bits | (Number(this.wants(name)) << index), 0);
  }

  /** Keeps events back until the function that it returns is called. */
  hold(): () => void {
    const held: (() => void)[] = (this.held = []);
    this.onListenersChanged();
    return () => {
      this.held = undefined;
      this.onListenersChanged();
      for (const emit of held) emit();
    };
  }

  emit<Event extends keyof Payloads & string>(event: Event, payload: Payloads[Event]): void {
    if (this.held) {
      this.held.push(() => this.emit(event, payload));
      return;
    }
    if (event in this.counts) this.counts[event as keyof Events["counts"]]++;
    const { error } = payload as { error?: VelariumError };
    if (this.emitter.emit(event, payload) || !error) return;
    const message = `${error.message} (a "${event}" event with no listener)`;
    this.warn(error.code, message, error.cause, event);
  }

  private guarded(listener: (payload: never) => unknown): (payload: unknown) => void {
    const warn = (error: unknown): void => {
      this.warn("LISTENER_FAILED", `An event listener threw: ${messageOf(error)}`, error);
    };
    const guard =
      this.guards.get(listener) ??
      ((payload: unknown): void => {
        try {
          const result = listener(payload as never);
          if (result instanceof Promise) result.catch(warn);
        } catch (error) {
          warn(error);
        }
      });
    this.guards.set(listener, guard);
    return guard;
  }

  /** A process warning. A flood on one topic is cut short. */
  warn(code: string, message: string, cause?: unknown, topic: string = code): void {
    const now = performance.now();
    let recent = this.warnings.get(topic);
    if (!recent || now - recent.since > WARNING_PERIOD_MS) {
      this.warnings.set(topic, (recent = { count: 0, since: now }));
    }
    if (++recent.count > WARNINGS_PER_PERIOD) return;
    const last = recent.count === WARNINGS_PER_PERIOD ? " More like it are left out for now." : "";
    const detail = cause instanceof Error ? cause.stack : undefined;
    process.emitWarning(message + last, { type: "VelariumWarning", code, detail });
  }
}
