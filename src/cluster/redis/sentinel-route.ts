/**
 * The way to a master that Sentinels watch. In a planned failover they promote a replica while the
 * old master still takes writes, name the new one up to a second later, and demote the old one ten
 * seconds after that. So the master's reply alone proves nothing. It counts once either
 *
 *   - every replica that could be promoted has acknowledged all up to it, or
 *   - the Sentinels, asked afterwards, still name that master and are promoting nobody.
 *
 * Otherwise the command fails like one whose reply was lost, and is run again on the new master.
 */
import type { Redis } from "ioredis";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { RedisSession } from "./session.js";
import { type Route, SOCKET_OPTIONS } from "./route.js";
import { type Endpoint, nameOf, type Opinion, Sentinels } from "./sentinels.js";
import { performance } from "../../timers.js";

const REPLICA_PATIENCE_MS = 500;
/** A replica that has let us wait in vain is not waited for during this time. */
const LAGGARD_REST_MS = 5000;
/** While commands run, the Sentinels are asked this often, in the background. */
const SURVEY_EVERY_MS = 500;
/** An older count of replicas is not relied on. */
const SURVEY_VALID_MS = 2000;

export class SentinelRoute implements Route {
  private readonly sentinels: Sentinels;
  private readonly replications = new WeakMap<RedisSession, Replication>();

  constructor(private readonly model: Redis) {
    const { sentinels, name } = model.options;
    if (!name || !sentinels?.length) {
      const message = "redis is a Sentinel client, and needs a name and at least one Sentinel";
      throw new VelariumError("INVALID_OPTION", message);
    }
    this.sentinels = new Sentinels(model);
  }

  async dial(): Promise<RedisSession> {
    const { model, sentinels } = this;
    const opinions = await sentinels.survey();
    if (opinions.length === 0) throw new Error(sentinels.failures);
    const { host, port } = opinions[0].master;
    const tls = model.options.enableTLSForSentinelMode ? model.options.tls : undefined;
    const direct = { sentinels: undefined, path: undefined, host, port, tls };
    const session = new RedisSession(model.duplicate({ ...SOCKET_OPTIONS, ...direct }));
    this.replications.set(session, new Replication(session, { host, port }, sentinels, opinions));
    return session;
  }

  secure(session: RedisSession): Promise<void> {
    return (this.replications.get(session) as Replication).secure();
  }

  close(): void {
    this.sentinels.close();
  }
}

/** What is known of the replicas of one session's master. */
class Replication {
  private candidates = 0;
  private following = 0;
  private promoting = false;
  private surveyedAt = performance.now();
  private surveying = false;
  private shortfall = { acknowledged: 0, at: -Infinity };
  private current: Promise<unknown> = Promise.resolve();
  private next: Promise<void> | undefined;

  constructor(
    private readonly session: RedisSession,
    private readonly master: Endpoint,
    private readonly sentinels: Sentinels,
    opinions: Opinion[],
  ) {
    this.adopt(opinions);
  }

  /** One check is under way at a time. The replies that come meanwhile share the next. */
  secure(): Promise<void> {
    if (this.next) return this.next;
    const next = this.current.then(() => {
      this.next = undefined;
      return this.check();
    });
    this.current = next.catch(() => undefined);
    return (this.next = next);
  }

  private async check(): Promise<void> {
    const acknowledged = await this.waitForReplicas();
    const ageMs = performance.now() - this.surveyedAt;
    if (acknowledged < this.candidates || this.promoting || ageMs > SURVEY_VALID_MS) {
      await this.survey();
    } else if (ageMs > SURVEY_EVERY_MS && !this.surveying) {
      this.surveying = true;
      void this.survey().then(() => (this.surveying = false));
    }
    // Any survey, also that of an earlier check, may have found another master.
    this.session.signal.throwIfAborted();
    const isEverywhere = acknowledged > 0 && acknowledged >= this.candidates;
    if (this.promoting && !isEverywhere) throw new Error("Sentinel is promoting a replica");
  }

  private async waitForReplicas(): Promise<number> {
    const { session, following, shortfall } = this;
    const isResting = performance.now() - shortfall.at < LAGGARD_REST_MS;
    const wanted = isResting ? Math.min(following, shortfall.acknowledged) : following;
    if (wanted === 0) return 0;
    const acknowledged = (await session
      .call("wait", wanted, REPLICA_PATIENCE_MS)
      .catch((error: unknown) => {
        // Without the permission, the Sentinels' word has to do.
        if (messageOf(error).startsWith("NOPERM")) return 0;
        throw error;
      })) as number;
    if (acknowledged < wanted) this.shortfall = { acknowledged, at: performance.now() };
    return acknowledged;
  }

  private async survey(): Promise<void> {
    const startedAt = performance.now();
    const opinions = await this.sentinels.survey();
    // A survey in the background can end after a later one.
    if (startedAt < this.surveyedAt) return;
    this.surveyedAt = startedAt;
    this.adopt(opinions);
  }

  /** With no Sentinel to say otherwise, the master is still the master. */
  private adopt(opinions: Opinion[]): void {
    const ours = nameOf(this.master);
    this.promoting = opinions.some(({ replacing }) => replacing && nameOf(replacing) === ours);
    if (opinions.length === 0) return;
    if (!opinions.some(({ master }) => nameOf(master) === ours)) {
      this.session.end(`Sentinel has made ${nameOf(opinions[0].master)} the master`);
    }
    this.candidates = Math.max(...opinions.map(({ candidates }) => candidates));
    this.following = Math.max(...opinions.map(({ following }) => following));
  }
}
