/**
 * The surveys that a worker has under way. They take turns between its batches, so one over a million
 * actors holds up no write. They only read, and all that they keep is on this thread's heap.
 */
import { transfer } from "comlink";
import Denque from "denque";
import { messageOf } from "../../src/describe.js";
import { VelariumError } from "../../src/errors.js";
import { type Control, NOT_RUNNING } from "../../src/memory/control.js";
import type { Answer, SurveyRequest } from "../../src/protocol/protocol.js";
import { toWire } from "../../src/protocol/wire-error.js";
import type { Findings } from "../../src/queries/survey.js";
import type { Applier } from "../host/applier.js";
import { Census } from "./census.js";
import { findGroups, findRows, type Pass } from "./findings.js";

const TURN_MS = 2;

interface Work {
  readonly request: SurveyRequest;
  readonly steps: Generator<void, Findings | undefined>;
  readonly resolve: (answer: Answer) => void;
}

export class Surveys {
  /** By series. A follower, or one without labels, has none until it is first surveyed. */
  private readonly censuses: (Census | undefined)[];
  private readonly queue = new Denque<Work>();

  constructor(
    private readonly applier: Applier,
    private readonly control: Control,
  ) {
    const { seats } = applier;
    this.censuses = seats.tenants.map((tenant) => {
      const { labels, source } = tenant.cursor.hosted;
      return labels.names.length > 0 && source === undefined
        ? new Census(tenant, seats)
        : undefined;
    });
  }

  get pending(): boolean {
    return !this.queue.isEmpty();
  }

  /** It has the next turn, so a small one is answered as of its very place in the mailbox. */
  begin(request: SurveyRequest, resolve: (answer: Answer) => void): void {
    const { seats } = this.applier;
    const { series, partition, survey } = request;
    const tenant = seats.tenants[series];
    const { behavior } = tenant.cursor.hosted;
    const census = (this.censuses[series] ??= new Census(tenant, seats));
    const pass: Pass = (visit) => census.visit(partition, survey.where, visit);
    const steps =
      survey.type === "select"
        ? findRows(survey, behavior, pass)
        : findGroups(survey, behavior, pass);
    this.queue.unshift({ request, steps, resolve });
  }

  cancel(position: number): void {
    const at = this.queue.toArray().findIndex(({ request }) => request.position === position);
    const work = at < 0 ? undefined : this.queue.removeOne(at);
    work?.steps.return(undefined);
    work?.resolve({ value: undefined });
  }

  /** Call between batches, while one is pending. */
  takeTurn(): void {
    const { applier, control } = this;
    const work = this.queue.shift() as Work;
    const { position, series } = work.request;
    // If it takes the thread's memory, or a pattern never ends, the survey is given up and not the shard.
    applier.blame = control.surveying = position;
    try {
      const answer = this.advance(work);
      if (answer) work.resolve(answer);
      else this.queue.push(work);
    } catch (cause) {
      const { name } = applier.seats.tenants[series].cursor.hosted;
      const message = `${name}: a query across keys failed: ${messageOf(cause)}`;
      const error = new VelariumError("QUERY_FAILED", message, { series: name, cause });
      work.resolve({ error: toWire(error) });
    } finally {
      applier.blame = control.surveying = NOT_RUNNING;
      applier.leaveUserCode();
    }
  }

  private advance({ steps }: Work): Answer | undefined {
    const endsAt = performance.now() + TURN_MS;
    do {
      const { done, value } = steps.next();
      this.control.step();
      if (!done) continue;
      return transfer({ value }, value?.packs?.map(({ buffer }) => buffer as ArrayBuffer) ?? []);
    } while (performance.now() < endsAt);
    return undefined;
  }
}
