/** The runtime's events: counts them, shields the runtime from listeners, and warns of the unheard. */
import Denque from "denque";
import { EventEmitter } from "eventemitter3";
import { describe, messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { allKinds } from "../../kinds/registry.js";
import { Slices } from "../slices.js";
import type { RuntimeEvents } from "../types.js";
import { performance, setImmediate } from "../../timers.js";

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

const HELD_PER_LIST = 64;
const WARNINGS_PER_PERIOD = 10;
const WARNING_PERIOD_MS = 10_000;

export class Events<Payloads = RuntimeEvents> {
  readonly counts = { crash: 0, restart: 0, deadLetter: 0 };
  private readonly emitter = new EventEmitter();
  private readonly warnings = new Map<string, { count: number; since: number }>();
  /** While held events are being released: resolves after the last. */
  released: Promise<void> | undefined;
  /** In small lists, since copying a long one as it grows would hold the thread. */
  private held: Denque<(() => void)[]> | undefined;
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

  /** Keeps events back. The function that it returns releases them, from the next turn on. */
  hold(): () => void {
    const held = (this.held = new Denque<(() => void)[]>());
    this.onListenersChanged();
    return () => {
      this.released = new Promise((resolve) => {
        const work = (): void => {
          while (!held.isEmpty() && slices.hasTime()) for (const emit of held.shift() ?? []) emit();
          if (!held.isEmpty() || this.held !== held) return;
          this.held = this.released = undefined;
          this.onListenersChanged();
          resolve();
        };
        const slices = new Slices(work);
        setImmediate(work);
      });
    };
  }

  emit<Event extends keyof Payloads & string>(event: Event, payload: Payloads[Event]): void {
    const { held } = this;
    if (!held) {
      this.deliver(event, payload);
      return;
    }
    if ((held.peekBack()?.length ?? HELD_PER_LIST) === HELD_PER_LIST) held.push([]);
    held.peekBack()?.push(() => this.deliver(event, payload));
  }

  private deliver(event: string, payload: unknown): void {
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
