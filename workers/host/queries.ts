/** Pairs the queries that arrive through comlink with their places in the mailbox. */
import { NOT_RUNNING } from "../../src/memory/control.js";
import { packParts } from "../../src/memory/parts.js";
import type {
  ActorImage,
  Answer,
  QueryRequest,
  SurveyRequest,
} from "../../src/protocol/protocol.js";
import type { Tenant } from "../state/seats.js";
import type { Applier } from "./applier.js";
import { actorError } from "./delivery.js";

export interface Query {
  request: QueryRequest;
  resolve: (answer: Answer) => void;
}

export class Queries {
  private readonly waiting = new Map<number, Query>();
  private onArrival: (() => void) | undefined;

  constructor(
    private readonly applier: Applier,
    /** Makes an actor ready to be saved, and commits that if the batch is full. */
    private readonly prepareSave: (tenant: Tenant) => void,
  ) {}

  ask(request: QueryRequest): Promise<Answer> {
    return new Promise((resolve) => {
      this.waiting.set(request.position, { request, resolve });
      this.onArrival?.();
    });
  }

  /** The query for the record at `position`, once it has come. */
  async take(position: number): Promise<Query> {
    while (!this.waiting.has(position)) {
      await new Promise<void>((resolve) => (this.onArrival = resolve));
    }
    const query = this.waiting.get(position) as Query;
    this.waiting.delete(position);
    return query;
  }

  /** For a query that has come, and whose record has not. */
  cancel(position: number): void {
    const query = this.waiting.get(position);
    if (query) query.request = { position, cancelled: true };
  }

  answer(request: Exclude<QueryRequest, SurveyRequest>): Answer {
    if ("cancelled" in request) return { value: undefined };
    if ("group" in request) return { value: this.images(request.group) };
    if ("deadlines" in request) return { value: this.applier.timers.nextByGroup() };
    const { seats } = this.applier;
    if (request.seat >= 0) return this.askActor(seats.at(request.seat), request);
    const blank = seats.tenants[request.series];
    blank.cursor.moveToBlank(request.key);
    blank.begin();
    const answer = this.askActor(blank, request);
    blank.actor.destroy();
    return answer;
  }

  private askActor(
    { actor, cursor }: Tenant,
    request: Extract<QueryRequest, { name: string }>,
  ): Answer {
    const { applier } = this;
    applier.blame = request.position;
    try {
      return { value: actor.query(request.name, request.args) };
    } catch (cause) {
      return {
        error: actorError("QUERY_FAILED", cursor, `failed to answer ${request.name}`, cause),
      };
    } finally {
      applier.blame = NOT_RUNNING;
      applier.leaveUserCode();
    }
  }

  private images(group: number): ActorImage[] {
    const images: ActorImage[] = [];
    for (const tenant of this.applier.seats.used((slab) => slab.group === group)) {
      const { cursor } = tenant;
      if (!cursor.occupied) continue;
      this.prepareSave(tenant);
      images.push({
        series: cursor.hosted.name,
        key: cursor.key,
        image: packParts(tenant.image()),
      });
    }
    return images;
  }
}
