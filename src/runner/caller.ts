import { quote } from "../model/errors.js";
import type { Answer, Call } from "../model/messages/calls.js";
import type { Encoded } from "../model/value.js";
import type { CancelAlarm } from "../platform/clock.js";
import type { CallingStep, StepHost } from "./step-host.js";

const PAUSES_MS = { busy: 25, full: 1000 };

interface PendingCall {
  step: CallingStep;
  call: Call;
  mayWait: boolean;
  onAnswer(answer: { value: Encoded } | { error: Encoded }): void;
}

/**
 * Makes one run's calls to the engine, and repeats those that the engine puts off. While the queue is full only the
 * first asks again, so a job with thousands of spawns to make costs no more than a job with one.
 */
export class Caller {
  readonly #run: StepHost;
  readonly #send: (pending: PendingCall) => void;
  readonly #sent = new Map<string, PendingCall>();
  #putOff: PendingCall[] = [];
  #cancelPause: CancelAlarm | undefined;

  constructor(run: StepHost, send: (pending: PendingCall) => void) {
    this.#run = run;
    this.#send = send;
  }

  /** Sends the call. The run counts as active until the answer, so it neither waits nor halts without it. */
  call(pending: PendingCall): void {
    pending.step.wait = undefined;
    this.#sent.set(pending.step.id, pending);
    this.#run.activeTasks++;
    this.#send(pending);
  }

  /** Takes the engine's answer to a step's call. */
  receive(id: string, answer: Answer): void {
    const pending = this.#sent.get(id);
    if (!pending) return;
    this.#sent.delete(id);
    this.#run.activeTasks--;
    this.#run.notify();
    const { step } = pending;
    if (answer.kind === "result" || answer.kind === "refusal") {
      if (step.isOpen) step.soon(() => pending.onAnswer(answer));
      this.#askAgain(2);
      return;
    }
    if (answer.kind === "busy") {
      step.at(this.#run.scheduler.now() + PAUSES_MS.busy, () => this.#repeat(pending));
      return;
    }
    const message = `Room in the queue for a job of type ${quote(answer.type)}; see --max-queued.`;
    step.wait = { kind: "capacity", message, name: answer.type };
    this.#putOff.push(pending);
    // For a run that has other work. One that has none is unloaded, and the engine wakes it when there is room.
    this.#cancelPause ??= this.#run.deps.clock.after(PAUSES_MS.full, () => {
      this.#cancelPause = undefined;
      this.#askAgain(1);
    });
  }

  /** For when the run is dropped. */
  close(): void {
    this.#cancelPause?.();
  }

  #askAgain(count: number): void {
    if (this.#putOff.length === 0) return;
    this.#putOff = this.#putOff.filter(({ step }) => step.isOpen);
    for (const pending of this.#putOff.splice(0, count)) pending.step.soon(() => this.#repeat(pending));
  }

  #repeat(pending: PendingCall): void {
    if (!this.#run.isHalting) this.call(pending);
  }
}
