import { quote } from "../model/errors.js";
import type { Answer, CallReport } from "../model/messages/calls.js";
import type { Wait } from "../model/wait.js";
import type { CancelAlarm } from "../platform/clock.js";
import type { PendingCall, StepHost } from "./step-host.js";

const MAX_IN_FLIGHT = 64;
const BUSY_PAUSE_MS = 25;
const FULL_PAUSE_MS = 1000;

/** Makes one run's calls to the engine, in order, and repeats those that the engine puts off. */
export class Caller {
  readonly #run: StepHost;
  readonly #send: (report: CallReport) => void;
  readonly #inFlight = new Map<string, PendingCall>();
  #unsent: PendingCall[] = [];
  /** Those of the calls in flight that the engine has put off. They go before the unsent ones. */
  #putOff: PendingCall[] = [];
  /** Set while it sends nothing. With a `wait`, that is because the queue is full. */
  #pause: { cancel: CancelAlarm; wait?: Wait } | undefined;
  #isActive = false;

  constructor(run: StepHost, send: (report: CallReport) => void) {
    this.#run = run;
    this.#send = send;
  }

  /** Sends a call, now or when its turn comes. */
  call(pending: PendingCall): void {
    pending.step.wait = this.#pause?.wait;
    this.#unsent.push(pending);
    this.#sendMore();
  }

  /** Takes the engine's answer to a step's call. */
  receive(id: string, answer: Answer): void {
    const pending = this.#inFlight.get(id);
    if (!pending) return;
    this.#inFlight.delete(id);
    if (answer.kind === "result" || answer.kind === "refusal")
      pending.step.soon(() => pending.onAnswer(answer));
    else {
      this.#putOff.push(pending);
      this.#pause ??= this.#pauseFor(answer);
      pending.step.wait = this.#pause.wait;
    }
    this.#sendMore();
    this.#run.notify();
  }

  /** For when the run is dropped. */
  close(): void {
    this.#pause?.cancel();
  }

  /** A run that has nothing else to do is unloaded during a long pause, and the engine wakes it when there is room. */
  #pauseFor(answer: Answer): { cancel: CancelAlarm; wait?: Wait } {
    const cancel = this.#run.deps.clock.after(answer.kind === "full" ? FULL_PAUSE_MS : BUSY_PAUSE_MS, () => {
      this.#pause = undefined;
      this.#unsent = [...this.#putOff.splice(0), ...this.#unsent];
      this.#sendMore();
      this.#run.notify();
    });
    if (answer.kind !== "full") return { cancel };
    const message = `Room in the queue for a job of type ${quote(answer.type)}; see --max-queued.`;
    const wait: Wait = { kind: "capacity", message, name: answer.type };
    for (const { step } of this.#unsent) step.wait = wait;
    return { cancel, wait };
  }

  #sendMore(): void {
    while (!this.#pause && this.#run.mayStartWork && this.#inFlight.size < MAX_IN_FLIGHT) {
      const pending = this.#unsent.shift();
      if (!pending) break;
      if (!pending.step.isOpen) continue;
      pending.step.wait = undefined;
      this.#inFlight.set(pending.report.step, pending);
      this.#send(pending.report);
    }
    // So that the run neither waits nor halts while an answer is due.
    const isActive = this.#inFlight.size > 0 || (this.#pause !== undefined && !this.#pause.wait);
    this.#run.activeTasks += Number(isActive) - Number(this.#isActive);
    this.#isActive = isActive;
  }
}
