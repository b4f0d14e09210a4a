// Works out, from the history alone, which jobs are attempts at the same work, and what a retry may do again.
import type { BeganData, StepData } from "../../../src/model/event.js";
import { decodeValue } from "../../../src/model/value.js";
import type { History, JobRecord, SeenEvent } from "../history.js";

/** Gives an event's data. */
export const dataOf = <Data>({ data }: SeenEvent): Data => decodeValue(data) as Data;

/** Whether the event is the last attempt at a step. */
export const isOutcome = (stored: SeenEvent): boolean =>
  stored.event === "step" && dataOf<StepData>(stored).retryAt === undefined;

/** Gives the event at which a job began to fail or be cancelled.  */
export function stopOf({ events }: JobRecord): SeenEvent | undefined {
  const last = events.at(-1);
  if (last?.event !== "failed" && last?.event !== "cancelled") return undefined;
  return events.find(
    (each) =>
      each.event === "cancelling" ||
      each.step.startsWith("onError") ||
      (each.step === last.step && isOutcome(each)),
  );
}

/**
 * Whether a retry of the job may leave this event of a node behind: it came at or after the stop, and is a failure or
 * was made by a branch that had seen an error.
 */
export function mayBeForgotten({ runs }: History, job: JobRecord, node: string, stored: SeenEvent): boolean {
  if (stored.seq < (stopOf(job)?.seq ?? Infinity)) return false;
  if (stored.event === "step" && dataOf<StepData>(stored).state === "failed") return true;
  return runs.some((run) => run.job === job.id && run.followsError.get(node));
}

/** Sorts jobs into families. A job's retries are in its family, and so are the children that continue a child. */
export class Families {
  readonly #history: History;
  readonly #names = new Map<string, string>();
  readonly #members = new Map<string, JobRecord[]>();

  constructor(history: History) {
    this.#history = history;
    for (const job of history.jobs.values()) {
      const name = this.#nameFor(job);
      this.#names.set(job.id, name);
      this.#members.set(name, [...(this.#members.get(name) ?? []), job]);
    }
  }

  /** Gives the jobs of this one's family, oldest first. */
  of(id: string): JobRecord[] {
    return this.#members.get(this.#names.get(id) ?? "") ?? [];
  }

  #nameFor(job: JobRecord): string {
    const retry = this.#history.requests.find(({ kind, detail }) => kind === "retry" && detail === job.id);
    if (retry) return this.#names.get(retry.job) ?? job.id;
    const { origin } = job.input;
    if (!origin) return job.id;

    const parentId = job.row.parentId ?? origin.job;
    const place = `${this.#names.get(parentId)} ${origin.node}`;
    // Each earlier attempt at the parent that may forget this step lets the work begin afresh.
    // Earlier means that it has ended: a child's retry that waits can continue an attempt that was made after itself.
    const submittedAt = job.events[0]?.tick ?? Infinity;
    const earlier = this.of(parentId).filter(
      ({ id, events }) => id !== parentId && (events.at(-1)?.tick ?? Infinity) <= submittedAt,
    );
    const freshStarts = earlier.filter((attempt) => {
      const first = attempt.events.find((each) => this.#nodeThatStarts(each) === origin.node);
      return first && mayBeForgotten(this.#history, attempt, origin.node, first);
    });
    return `${place} ${freshStarts.length}`;
  }

  /** For an event that starts a job or is to continue one, gives the node that asked for that job. */
  #nodeThatStarts(stored: SeenEvent): string | undefined {
    if (stored.event !== "began" && stored.event !== "step") return undefined;
    const { kind, child, retryOf, result } = dataOf<BeganData>(stored);
    const id = kind === "spawn" ? result : (child ?? retryOf);
    return this.#history.jobs.get(String(id))?.input.origin?.node;
  }
}
