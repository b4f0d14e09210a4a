import type { Encoded } from "../../model/value.js";
import { Alarm } from "../../platform/clock.js";
import type { StepHost } from "../step-host.js";

const PERIOD_MS = 100;
/** The period doubles after this many samples, so that a task of many hours does not use up the job's events. */
const SAMPLES_PER_DOUBLING = 5000;

/** Throttles the progress that a task reports. */
export class ProgressSampler {
  readonly #run: StepHost;
  readonly #alarm: Alarm;
  #held: Encoded | undefined;
  #nextAt = 0;
  #samples = 0;

  constructor(run: StepHost) {
    this.#run = run;
    this.#alarm = new Alarm(run.deps.clock, () => this.flush());
  }

  /** Records the progress now or, if the last was too recent, when the period is over. A newer one replaces it. */
  offer(progress: Encoded): void {
    this.#held = progress;
    if (this.#run.scheduler.now() >= this.#nextAt) this.flush();
    else this.#alarm.set(this.#nextAt);
  }

  /** Records the progress that is being held back, if any. */
  flush(): void {
    this.#alarm.set(Infinity);
    if (this.#held === undefined) return;
    this.#run.record({ event: "progress", step: "", data: this.#held });
    this.#held = undefined;
    this.#nextAt =
      this.#run.scheduler.now() + PERIOD_MS * 2 ** Math.floor(++this.#samples / SAMPLES_PER_DOUBLING);
  }
}
