import { SkippingClock } from "../../src/testing/skipping-clock.js";

/** A skipping clock that can be set, and still knows how much time has really passed. */
export class SteppingClock extends SkippingClock {
  /** How often it has been set. */
  steps: number;
  #offset: number;

  /** With `former`, it goes on from that clock, without its alarms. */
  constructor(former?: SteppingClock) {
    super(former?.now() ?? Date.parse("2030-01-01T00:00:00Z"));
    this.steps = former?.steps ?? 0;
    this.#offset = former ? former.#offset : 0;
  }

  /** The time by a clock that nobody has set. */
  get monotonic(): number {
    return this.now() - this.#offset;
  }

  /** Sets the clock forward, or with a negative number back. */
  step(ms: number): void {
    this.steps++;
    this.#offset += ms;
    if (ms < 0) this.setBack(-ms);
    else this.moveTo(this.now() + ms);
  }
}
