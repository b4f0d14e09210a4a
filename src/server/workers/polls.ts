// Parks workers' long polls. Each queue has one claim in flight, on behalf of all that wait for it, so the engine knows
// nothing of a poll between two claims.
import type { ClaimedTask, ClaimRequest, WorkerOnQueue } from "../../model/ticket.js";
import { systemClock } from "../../platform/clock.js";

/** So that one task costs the same however many workers are idle. */
const MAX_TAKERS = 64;

/** The response that a poll's tasks go into. */
export interface PollResponse {
  readonly destroyed: boolean;
  once(event: "close" | "finish", listener: () => void): unknown;
}

export interface PollRequest extends WorkerOnQueue {
  count: number;
  waitMs: number;
}

export interface OpenPoll {
  tasks: Promise<ClaimedTask[]>;
  /** Has it end as soon as the queue has been looked at once. */
  stopWaiting(): void;
}

interface PollsDeps {
  claim(request: ClaimRequest): Promise<ClaimedTask[][]>;
  /** Puts back a task that its worker never got. */
  giveBack(task: ClaimedTask): void;
}

interface Poll {
  request: PollRequest;
  /** Whether it is one of the takers of the claim in flight. */
  isClaiming: boolean;
  /** Whether a claim that began after its arrival has found nothing for it. */
  isTried: boolean;
  isTimeUp: boolean;
  isGone: boolean;
  end(outcome: ClaimedTask[] | Error): void;
}

interface Line {
  /** In the order of their arrival. */
  polls: Set<Poll>;
  isClaiming: boolean;
  /** Whether a claim that began now might get something. */
  mayHaveTasks: boolean;
}

export class Polls {
  readonly #deps: PollsDeps;
  readonly #lines = new Map<string, Line>();
  #isClosed = false;

  constructor(deps: PollsDeps) {
    this.#deps = deps;
  }

  /** Gives tasks once there are any, or none once the time is up. They are put back if the response is cut short. */
  open(request: PollRequest, response: PollResponse): OpenPoll {
    if (response.destroyed) return { tasks: Promise.resolve([]), stopWaiting: () => {} };
    const { queue, waitMs } = request;
    const line = this.#lines.get(queue) ?? { polls: new Set(), isClaiming: false, mayHaveTasks: true };
    this.#lines.set(queue, line);
    let unsent: ClaimedTask[] = [];
    let settle: Poll["end"] = () => {};
    const tasks = new Promise<ClaimedTask[]>((resolve, reject) => {
      settle = (outcome) => (Array.isArray(outcome) ? resolve(outcome) : reject(outcome));
    });
    const stopWaiting = (): void => {
      poll.isTimeUp = true;
      this.#endIfOver(poll);
    };
    const giveBack = (): void => {
      for (const task of unsent.splice(0)) this.#deps.giveBack(task);
    };
    const isTimed = waitMs > 0 && waitMs < Infinity;
    const cancelAlarm = isTimed ? systemClock.alarm(systemClock.now() + waitMs, stopWaiting) : undefined;
    const poll: Poll = {
      request,
      isClaiming: false,
      isTried: false,
      isTimeUp: waitMs <= 0,
      isGone: false,
      end: (outcome) => {
        if (!line.polls.delete(poll)) return;
        cancelAlarm?.();
        this.#forgetIfIdle(queue, line);
        if (Array.isArray(outcome)) unsent = [...outcome];
        if (poll.isGone) giveBack();
        settle(outcome);
      },
    };
    response.once("finish", () => {
      unsent = [];
    });
    response.once("close", () => {
      poll.isGone = true;
      giveBack();
      this.#endIfOver(poll);
    });
    line.polls.add(poll);
    this.wake(queue);
    return { tasks, stopWaiting };
  }

  /** Claims for those that wait for the queue, now or after the claim in flight. */
  wake(queue: string): void {
    const line = this.#lines.get(queue);
    if (!line) return;
    line.mayHaveTasks = true;
    if (!line.isClaiming) void this.#serve(queue, line);
  }

  /** Yields those that wait now. */
  *polling(): Generator<WorkerOnQueue> {
    for (const { polls } of this.#lines.values()) for (const { request } of polls) yield request;
  }

  /** Ends every poll, for shutdown. Those in a claim still get its tasks. */
  close(): void {
    this.#isClosed = true;
    for (const { polls } of this.#lines.values()) for (const poll of polls) this.#endIfOver(poll);
  }

  #endIfOver(poll: Poll): void {
    if (!poll.isClaiming && (poll.isGone || this.#isClosed || (poll.isTimeUp && poll.isTried))) poll.end([]);
  }

  #forgetIfIdle(queue: string, line: Line): void {
    if (line.polls.size === 0 && !line.isClaiming) this.#lines.delete(queue);
  }

  async #serve(queue: string, line: Line): Promise<void> {
    line.isClaiming = true;
    while (line.mayHaveTasks && line.polls.size > 0) {
      line.mayHaveTasks = false;
      const present = [...line.polls];
      const takers = present.slice(0, MAX_TAKERS);
      for (const poll of takers) poll.isClaiming = true;
      const outcomes = await this.#deps
        .claim({ queue, takers: takers.map(({ request: { worker, count } }) => ({ worker, count })) })
        .catch((error: Error) => takers.map(() => error));
      let ended = 0;
      for (const [index, poll] of takers.entries()) {
        const outcome = outcomes[index] ?? [];
        poll.isClaiming = false;
        if (Array.isArray(outcome) && outcome.length === 0) continue;
        poll.end(outcome);
        ended++;
      }
      // One commit hands out only so much, so only a claim that gets nothing shows that the queue is empty.
      if (ended > 0) line.mayHaveTasks = true;
      for (const poll of present) {
        poll.isTried ||= ended === 0;
        this.#endIfOver(poll);
      }
    }
    line.isClaiming = false;
    this.#forgetIfIdle(queue, line);
  }
}
