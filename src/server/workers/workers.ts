import type { CommandName, Commands, QueueUpdate } from "../../model/messages/server.js";
import type { WorkerReport } from "../../model/ticket.js";
import { type OpenPoll, type PollRequest, type PollResponse, Polls } from "./polls.js";
import { WorkerRegistry } from "./registry.js";

type Request = <Name extends CommandName>(
  kind: Name,
  given: Commands[Name]["given"],
) => Promise<Commands[Name]["response"]>;

/** The HTTP thread's side of remote tasks: it claims and reports for workers, and notes that they were there. */
export class Workers {
  readonly registry: WorkerRegistry;
  readonly #request: Request;
  readonly #polls: Polls;

  constructor(request: Request) {
    this.#request = request;
    this.#polls = new Polls({
      claim: (claim) => request("claimTasks", claim),
      // If this is refused, the task comes back when its lease ends.
      giveBack: ({ id }) => void this.report({ id, end: "unclaimed" }).catch(() => {}),
    });
    this.registry = new WorkerRegistry({
      publish: (workers) => request("noteWorkers", { workers }),
      polling: () => this.#polls.polling(),
    });
  }

  /** Begins a long poll. */
  poll(request: PollRequest, response: PollResponse): OpenPoll {
    this.registry.note(request);
    return this.#polls.open(request, response);
  }

  /** Resolves once the report is stored, and rejects if it is refused. */
  async report(report: WorkerReport): Promise<void> {
    const holder = await this.#request("reportOnTask", { report });
    // A worker with no room for more does not poll.
    if (holder && report.end === undefined) this.registry.note(holder);
  }

  /** Takes the engine's news. */
  update(update: QueueUpdate): void {
    if (update.kind === "peerWorkers") this.registry.elsewhere = update.workers;
    else for (const queue of update.queues) this.#polls.wake(queue);
  }

  /** Ends the polls, for shutdown. */
  close(): void {
    this.#polls.close();
    this.registry.close();
  }
}
