/** Pairs the queries that arrive through comlink with their places in the mailbox. */
import type { Control } from "../../src/memory/control.js";
import { packParts } from "../../src/memory/parts.js";
import type { ActorImage, Answer, QueryRequest } from "../../src/protocol/protocol.js";
import type { Applier } from "./applier.js";
import { actorError } from "./delivery.js";
import { type HostedSeries, seatless } from "../state/seat.js";

interface Waiting {
  request: QueryRequest;
  resolve(answer: Answer): void;
}

export class Queries {
  private readonly waiting = new Map<number, Waiting>();
  private onArrival: (() => void) | undefined;

  constructor(
    private readonly series: readonly HostedSeries[],
    private readonly applier: Applier,
    private readonly control: Control,
  ) {}

  ask(request: QueryRequest): Promise<Answer> {
    return new Promise((resolve) => {
      this.waiting.set(request.position, { request, resolve });
      this.onArrival?.();
    });
  }

  async answerAt(position: number): Promise<void> {
    while (!this.waiting.has(position)) {
      await new Promise<void>((resolve) => (this.onArrival = resolve));
    }
    const waiting = this.waiting.get(position) as Waiting;
    this.waiting.delete(position);
    waiting.resolve(this.answer(waiting.request));
  }

  private answer(request: QueryRequest): Answer {
    this.control.busy = true;
    let answer: Answer;
    if ("group" in request) answer = { value: this.images(request.group) };
    else if ("deadlines" in request) answer = { value: this.applier.timers.nextByGroup() };
    else answer = this.askActor(request);
    this.control.busy = false;
    this.control.beat();
    return answer;
  }

  private askActor(request: Extract<QueryRequest, { name: string }>): Answer {
    const { applier } = this;
    const { key } = request;
    const series = this.series[request.series];
    const seat = request.seat < 0 ? undefined : applier.memory.seat(request.seat);
    const actor =
      (seat?.key === key ? seat.actor : undefined) ??
      series.behavior.createActor(seatless(key, () => applier.enterUserCode()));
    applier.blame = request.position;
    try {
      return { value: actor.query(request.name, request.args) };
    } catch (cause) {
      const what = `failed to answer ${request.name}`;
      return { error: actorError("QUERY_FAILED", { series, key }, what, cause) };
    } finally {
      applier.leaveUserCode();
    }
  }

  private images(group: number): ActorImage[] {
    return this.applier.memory.seats
      .filter((seat) => seat.actor && seat.group === group)
      .map((seat) => ({ series: seat.series.name, key: seat.key, image: packParts(seat.image()) }));
  }
}
