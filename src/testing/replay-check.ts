// Checks that a job is deterministic. A separate, real runner replays it from the journal as it stood after each step,
// and the calls that the code then makes are compared with those of the real run.

import { setTimeout as sleep } from "node:timers/promises";
import { Catalog } from "../loader/catalog.js";
import { quote } from "../model/errors.js";
import { type EventLines, formatEvent, parseEvents } from "../model/event.js";
import type { JobRow } from "../model/job.js";
import { loadOf, type RunnerToEngine } from "../model/messages/runner.js";
import { stepKindMadeBy } from "../model/step-kinds.js";
import { jsonOf } from "../model/value.js";
import type { JobType } from "../runner/job-type.js";
import { Runner } from "../runner/runner.js";
import { type Interceptor, intercept, type StepCall } from "./intercept.js";
import { settle } from "./settle.js";
import { SkippingClock } from "./skipping-clock.js";
import { neverEnds, type Stub, TaskInterceptor } from "./tasks.js";

/** Beyond this many steps replays become rarer, or a long job's test would take quadratic time. */
const EVERY_STEP_UP_TO = 100;
const REPLAY_BACK_OFF_FACTOR = 1.25;

const ADVICE =
  "Outside its tasks a job must depend only on its input and on what its steps give. Use job.now(), " +
  "job.random() and job.uuid(), and have a task return what it finds instead of setting a variable.";

/** Thrown by the test kit when a replay of the job does not do what the job did. */
export class NotDeterministicError extends Error {
  override name = "NotDeterministicError";

  constructor(type: string, before: string, onReplay: string) {
    super(`Job ${quote(type)} is not deterministic: where it ${before}, a replay ${onReplay}. ${ADVICE}`);
  }
}

function describeCall({ method, name }: StepCall): string | undefined {
  // These give nothing back, so a replay may leave them out or add more.
  if (method === "giveWay" || stepKindMadeBy(method)?.category === "report") return undefined;
  return `called job.${method}(${name === undefined ? "…" : JSON.stringify(name)})`;
}

/** Describes how a job ended. Stacks differ between a run and its replay, so an error is known by its message. */
function describeEnd(state: string, outcome: string): string {
  if (state === "succeeded") return `returned ${jsonOf(outcome)}`;
  return state === "failed"
    ? `threw ${JSON.stringify(JSON.parse(jsonOf(outcome)).message)}`
    : "was cancelled";
}

const shorten = (text: string): string => (text.length > 300 ? `${text.slice(0, 300)}…` : text);

/** Records the calls that one job under test makes, and compares replays with them. */
export class ReplayCheck {
  readonly #type: JobType;
  readonly #stubs: Record<string, Stub>;
  /** What the job has asked for so far, in order. */
  readonly #calls: string[] = [];
  #mismatch: NotDeterministicError | undefined;
  #checkedSeq = 0;
  #stepsSeen = 0;
  #nextToCheck = 1;

  /** `stubbed` are the names of the stubbed steps, which the journal has as tasks whatever the code makes them. */
  constructor(type: JobType, stubbed: string[]) {
    this.#type = type;
    this.#stubs = Object.fromEntries(stubbed.map((name) => [name, neverEnds]));
  }

  /** Gives what records the calls of one of the job's runs. */
  observer(): Interceptor {
    let index = 0;
    return (call) => {
      const text = describeCall(call);
      if (text !== undefined) {
        this.#calls[index] ??= text;
        this.#compare(this.#calls[index++], text);
      }
      return call.proceed(call.values);
    };
  }

  /**
   * Replays the job after each step stored since the last check, and throws a `NotDeterministicError` on a difference.
   * The service must have settled.
   */
  async check(row: JobRow, journal: EventLines, now: number): Promise<void> {
    // A body that reads `Date.now()` must not pass because the replay came within the same millisecond.
    if (row.lastSeq > this.#checkedSeq) await sleep(2);
    let lines = "";
    for (const event of parseEvents(journal)) {
      lines += formatEvent(event);
      if (event.seq <= this.#checkedSeq || this.#mismatch) continue;
      if (event.seq === row.lastSeq || (event.event === "step" && this.#isDue()))
        await this.#replay(row, lines, now);
    }
    this.#checkedSeq = row.lastSeq;
    if (this.#mismatch) throw this.#mismatch;
  }

  #isDue(): boolean {
    if (++this.#stepsSeen < this.#nextToCheck) return false;
    this.#nextToCheck = this.#stepsSeen * (this.#stepsSeen < EVERY_STEP_UP_TO ? 1 : REPLAY_BACK_OFF_FACTOR);
    return true;
  }

  async #replay(row: JobRow, journal: EventLines, now: number): Promise<void> {
    const { startedAt } = row;
    if (startedAt === null) return;
    const ending = row.outcome === null ? undefined : describeEnd(row.state, row.outcome);
    const expected = [...this.#calls, ending ?? "waited"];
    let index = 0;
    // The runner reports only new events, so its first message means that the journal has run out and the replay is
    // over.
    let isOver = false;
    const report = (message: RunnerToEngine): void => {
      if (!isOver && message.kind === "ended")
        this.#compare(expected[index], describeEnd(message.state, message.outcome));
      isOver = true;
    };
    const replayed = intercept(this.#withoutEffects(), () => (call) => {
      const text = isOver ? undefined : describeCall(call);
      if (text !== undefined) this.#compare(expected[index++], text);
      return call.proceed(call.method === "invokeTaskAndWait" ? withHangingTask(call.values) : call.values);
    });
    const runner = new Runner({
      catalog: new Catalog([new TaskInterceptor(this.#stubs).adapt(replayed)]),
      clock: new SkippingClock(now),
      channel: {
        send: report,
        listen: (receive) => receive(loadOf(row, 1, startedAt, journal)),
        flush: () => {},
        poll: () => {},
      },
    });
    await settle(runner);
    runner.thread.stop();
  }

  #withoutEffects(): JobType {
    return { ...this.#type, tasks: new Map(Array.from(this.#type.tasks.keys(), (name) => [name, hang])) };
  }

  #compare(before: string | undefined, onReplay: string): void {
    if (before === onReplay) return;
    this.#mismatch ??= new NotDeterministicError(
      this.#type.name,
      shorten(before ?? "ended"),
      shorten(onReplay),
    );
  }
}

const hang = (): typeof neverEnds => neverEnds;

/**
 * Replaces a task's function with one that hangs. A non-function is left for the runner to refuse, as in the real run.
 */
const withHangingTask = (values: unknown[]): unknown[] =>
  typeof values[1] === "function" ? values.with(1, hang) : values;
