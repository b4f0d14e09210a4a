import type { RunnerToEngine } from "../../model/messages/runner.js";
import type { Command } from "../../model/messages/server.js";
import type { TicketRequest, TicketValues } from "../../model/ticket.js";
import type { RunHandle } from "../runs.js";
import type { TrackedJob } from "../tracked-job.js";

/** What a commit has yet to do about tickets. It is done in one stage, so that their locks are taken together. */
export class TicketWork {
  /** Remote tasks to queue. */
  readonly remote: { job: TrackedJob; request: TicketRequest & TicketValues }[] = [];
  /** Steps that ask for permits. */
  readonly asks: { run: RunHandle; request: RunnerToEngine & { kind: "askPermits" } }[] = [];
  /** Attempts that have ended or were cancelled, by their tickets' ids. */
  readonly ended: { id: string; holdBackMs?: number }[] = [];
  /** Jobs whose tickets must follow their state. The value says whether the job has lost its run. */
  readonly jobs = new Map<TrackedJob, boolean>();
  readonly changedLimits: string[] = [];
  readonly reports: Command<"reportOnTask">[] = [];
  readonly claims: Command<"claimTasks">[] = [];
}
