// The step that has a worker in another process do a task: `job.invokeRemoteAndWait`.
import type { z } from "zod";
import { durationSchema, nameSchema } from "../../model/check.js";
import { quote } from "../../model/errors.js";
import { encodeError, reviveError, type StoredError } from "../../model/stored-error.js";
import { streamStepOf } from "../../model/stream.js";
import { encodeValue, jsonOf } from "../../model/value.js";
import { workerSubject } from "../inbox.js";
import { PendingStep } from "../pending-step.js";
import { type Begin, mistake } from "../step.js";
import { checkName, checkOptions } from "./arguments.js";
import { Attempts, taskOptionsSchema } from "./attempts.js";
import { lostRaces } from "./fork.js";

const DEFAULT_LEASE_MS = 30_000;
const MIN_LEASE_MS = 100;

const optionsSchema = taskOptionsSchema.extend({
  name: nameSchema.optional(),
  lease: durationSchema.refine((ms) => ms >= MIN_LEASE_MS, `must be ${MIN_LEASE_MS}ms or more`).optional(),
});

type Options = z.output<typeof optionsSchema> | undefined;

/** Each attempt is a ticket, which is stored with the attempt's `began` event. Its end comes as a job message. */
class RemoteAttempts extends Attempts<Options> {
  readonly #queue: string;
  readonly #input: unknown;
  /** Set while an attempt has a ticket. */
  #stopListening: (() => void) | undefined;

  constructor(step: PendingStep, queue: string, input: unknown, options: Options) {
    super(step, options);
    this.#queue = queue;
    this.#input = input;
  }

  /** An attempt whose ticket is stored only needs listening to. */
  override begin(): void {
    if (this.step.history?.began?.attempt !== this.number) {
      super.begin();
      return;
    }
    this.step.onClose = (isCancelled, reason) => this.stop(isCancelled, reason);
    this.#listen();
  }

  protected attempt(): void {
    const { step } = this;
    if (step.run.isHalting) return;
    let input: string;
    try {
      input = jsonOf(encodeValue(this.#input, `The input of step ${quote(step.name)}`));
    } catch (error) {
      step.complete({ state: "failed", value: encodeError(error, step.name), attempt: this.number });
      return;
    }
    const { lease = DEFAULT_LEASE_MS, timeout, limits = [] } = this.options ?? {};
    const [queue, attempt] = [this.#queue, this.number];
    const checkpoint = step.run.inbox.checkpoints.get(step.id);
    const remote = {
      queue,
      key: step.taskKey,
      leaseMs: lease,
      timeoutMs: timeout,
      maxDelayMs: this.policy.maxDelay,
    };
    const request = { step: step.id, name: step.name, attempt, needs: limits, remote, input, checkpoint };
    step.recordBeginning({ queue, attempt }, { remote: request });
    this.#listen();
  }

  protected stop(isCancelled: boolean, reason: Error | undefined): void {
    const { run, id } = this.step;
    if (isCancelled && this.#stopListening) {
      run.dropTicket(id, this.number);
      // Its result may have come too, and then it has no ticket to void its chunks.
      if (reason && lostRaces.has(reason)) run.resetChunks(streamStepOf(id));
    }
    this.#stopListening?.();
  }

  #listen(): void {
    const { step } = this;
    const { name, run } = step;
    const subject = workerSubject(step.id, this.number);
    const queue = this.#queue;
    step.wait = {
      kind: "worker",
      message: `A worker on the queue ${quote(queue)}, for step ${quote(name)}.`,
      name,
      queue,
    };
    this.#stopListening = run.inbox.workers.listen(subject, (arrival) =>
      step.onArrival(arrival, () => {
        const end = run.inbox.workers.take(subject)?.data;
        if (!end) return;
        this.#stopListening?.();
        this.#stopListening = undefined;
        const { state, result, error, durationMs } = end;
        const stream = { step: streamStepOf(step.id), isKept: true };
        if (state === "succeeded")
          this.conclude({ result: encodeValue(result, "The result"), durationMs }, stream);
        else this.conclude({ error: reviveError(error as StoredError), durationMs });
      }),
    );
  }
}

/** Makes the step that queues a task for a worker, and gives its result. It is named after the queue by default. */
export function remoteTask(queue: string, input: unknown, given: unknown): Begin {
  if (!nameSchema.safeParse(checkName(queue, "invokeRemoteAndWait")).success)
    throw mistake(`${quote(queue)} cannot be the name of a queue.`);
  const options = checkOptions(optionsSchema, given, "invokeRemoteAndWait");
  return (branch) => {
    const step = PendingStep.open(branch, "remoteTask", options?.name ?? queue);
    if (step) new RemoteAttempts(step, queue, input, options).begin();
  };
}
