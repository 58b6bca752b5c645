/** A connected handle: its outlets, its bell and its watermark, wired together. */
import { VelariumError } from "../../errors.js";
import type { WiredSeries } from "../../declaration/flows.js";
import { NoWritesLink } from "../../kinds/no-writes-link.js";
import type { Findings } from "../../queries/survey.js";
import type { Source } from "../../runtime/across-keys.js";
import { Events } from "../../runtime/events/events.js";
import { checkKey, unknownSeries } from "../../runtime/clients/routing.js";
import { followsTime, partitionOf } from "../catalog.js";
import type { HandleSettings } from "../options.js";
import { Bell } from "../redis/bell.js";
import { endDowntime } from "../redis/downtime.js";
import { Namespace } from "../redis/namespace.js";
import type { HandleStatus } from "../types.js";
import { deadline, lifetime } from "../waiting.js";
import type { WireSeries } from "../wire/batch.js";
import { unpackReply } from "../wire/reply.js";
import { Budget } from "./budget.js";
import { Outlet, type OutletContext } from "./outlet.js";
import { Relief } from "./relief.js";
import { createRemoteClient, RemoteLink } from "./remote-link.js";
import { Watermark } from "./watermark.js";
import { pause } from "../../timers.js";

/** How long `close` waits for the answers to earlier calls, and then to clean up in Redis. */
const CLOSING_STEP_MS = 2000;
const CLOSING_POLL_MS = 5;
/** Clients are kept only to save making them again, so reading many keys costs bounded memory. */
const MAX_KEPT_CLIENTS = 100_000;

interface Series extends WiredSeries {
  readonly wire: WireSeries;
  readonly clients: Map<string, object>;
}

export class Producer {
  private readonly budget: Budget;
  private readonly outlets: Outlet[] = [];
  private readonly byName = new Map<string, Series>();
  private readonly bell: Bell;
  private readonly life = lifetime();
  private readonly watermark: Watermark;
  private closing: Promise<void> | undefined;

  static async start(
    definitions: readonly WiredSeries[],
    settings: HandleSettings,
  ): Promise<Producer> {
    const namespace = await Namespace.open(settings, definitions, "handle");
    const producer = new Producer(definitions, settings, namespace);
    const { bell, watermark } = producer;
    try {
      await bell.tried;
      await endDowntime(namespace);
      await namespace.connection.starting((signal) => watermark.publish(signal));
    } catch (error) {
      producer.fail(error as VelariumError);
      throw error;
    }
    void watermark.keep(bell);
    return producer;
  }

  private constructor(
    readonly definitions: readonly WiredSeries[],
    settings: HandleSettings,
    readonly namespace: Namespace,
  ) {
    const { catalog, connection, layout } = namespace;
    for (const series of definitions) {
      const wire = namespace.wireSeriesOf(series);
      this.byName.set(series.name, { ...series, wire, clients: new Map() });
    }
    const waitingSince = (): number[] => this.outlets.map((outlet) => outlet.oldestUnstoredAt);
    // Even with no deadline among its series: their followers, which it need not declare, may have some.
    const watermark = (this.watermark = new Watermark(namespace, waitingSince, this.life.signal));
    this.budget = new Budget(
      settings.maxPendingBytes,
      settings.timeoutMs,
      () => (this.outlets.find(({ backlogged }) => backlogged) ?? this.outlets[0]).explain(),
      () => connection.trouble,
    );
    const hear = (message: Buffer): void => {
      if (message.length === 0) {
        watermark.raise();
        return;
      }
      const reply = unpackReply(message);
      this.outlets[reply.partition].hear(reply);
    };
    const channels = [layout.bell + namespace.id, layout.everyHandle];
    this.bell = new Bell(connection, channels, hear, watermark.raise);
    const warnings = new Events(() => undefined);
    const context: OutletContext = {
      namespace,
      settings,
      budget: this.budget,
      relief: new Relief(),
      bell: this.bell,
      signal: this.life.signal,
      watermark: followsTime(definitions) ? watermark : undefined,
      warn: ({ code, message }) => warnings.warn(code, message),
      fail: (error) => this.fail(error),
    };
    while (this.outlets.length < catalog.partitions) {
      this.outlets.push(new Outlet(this.outlets.length, context));
    }
  }

  series(name: string): Series {
    const series = this.byName.get(name);
    if (!series) throw unknownSeries(name, this.byName.keys());
    return series;
  }

  client(name: string, given: unknown): object {
    const { clients, behavior, labels } = this.series(name);
    const key = labels.keyFor(given);
    let client = clients.get(key);
    if (!client) {
      const link = this.link(name, key);
      const guarded = labels.fits(key) ? link : new NoWritesLink(link, () => labels.misfit(key));
      client = createRemoteClient(() => behavior.createClient(guarded), link);
      if (clients.size === MAX_KEPT_CLIENTS) clients.clear();
      clients.set(key, client);
    }
    return client;
  }

  link(name: string, given: unknown): RemoteLink {
    const { wire, root, labels } = this.series(name);
    const key = labels.keyFor(given);
    checkKey(name, key);
    const outlet = this.outlets[partitionOf(this.namespace.catalog, root, key)];
    return new RemoteLink(name, wire, key, outlet, this.budget);
  }

  keys(name: string): Promise<string[]> {
    this.series(name);
    const caller = { series: name, key: "" };
    const lists = this.outlets.map((outlet) => outlet.ask(caller, ["keys", name]));
    return Promise.all(lists).then((each) => each.flat() as string[]);
  }

  /** Surveys each partition's actors of a series, after this handle's earlier writes. */
  sources(name: string): Source[] {
    const caller = { series: name, key: "" };
    return this.outlets.map((outlet) => async (survey) => {
      outlet.tick(caller);
      const answer = await outlet.ask(caller, ["keys", name, survey]);
      if (!Array.isArray(answer)) return answer as Findings;
      const message = `${name}: a node runs a release that has no queries across keys`;
      throw new VelariumError("VERSION_MISMATCH", message, { series: name });
    });
  }

  drain(): Promise<void> {
    if (!this.budget.hasDrained()) for (const outlet of this.outlets) outlet.hurry();
    return this.budget.drain();
  }

  flush(): Promise<void> {
    for (const outlet of this.outlets) outlet.hurry();
    const targets = this.outlets
      .filter(({ written, stored }) => written > stored)
      .map((outlet) => ({ outlet, batch: outlet.written }));
    return this.budget.until(() => targets.every(({ outlet, batch }) => outlet.stored >= batch));
  }

  status(): HandleStatus {
    return {
      connected: !this.life.signal.aborted && this.namespace.connection.trouble === undefined,
      pendingBytes: this.budget.pendingBytes,
      pendingCalls: this.outlets.reduce((sum, { calls }) => sum + calls.size, 0),
    };
  }

  close(): Promise<void> {
    return (this.closing ??= this.finish());
  }

  private async finish(): Promise<void> {
    const { budget, namespace, life } = this;
    const closed = new VelariumError("CLOSED", "The handle is closed");
    budget.closedBy ??= closed;
    try {
      await this.flush();
    } catch (error) {
      const { code, message } = error as VelariumError;
      const lost = `The handle closed with ${budget.pendingBytes} bytes of writes that may not be stored. ${message}`;
      const failure = new VelariumError(code, lost);
      this.fail(failure);
      throw failure;
    }
    const waited = deadline(CLOSING_STEP_MS, () => closed);
    while (this.status().pendingCalls > 0 && !waited.aborted) await pause(CLOSING_POLL_MS, waited);
    const mayCleanUp = !life.signal.aborted && !namespace.connection.trouble;
    this.end(closed);
    // All of this expires by itself, so a Redis that is away is not waited for.
    if (mayCleanUp) {
      const signal = deadline(CLOSING_STEP_MS, () => closed);
      await Promise.allSettled([
        namespace.withdrawWatermark(signal),
        ...this.outlets.map((outlet) => outlet.leave(signal)),
      ]);
    }
    namespace.connection.close();
  }

  private end(error: VelariumError): void {
    this.life.abort(error);
    this.budget.end(error);
    for (const outlet of this.outlets) outlet.abandon(error);
  }

  private fail(error: VelariumError): void {
    if (this.life.signal.aborted) return;
    this.end(error);
    this.namespace.connection.close();
  }
}
