import { SkippingClock } from "../../src/testing/skipping-clock.js";

/** A skipping clock that outlasts its node, and counts how often it is set. */
export class SteppingClock extends SkippingClock {
  /** How often it has been set. */
  steps: number;

  /** With `former`, it goes on from that clock, without its alarms. */
  constructor(former?: SteppingClock) {
    super(former?.now() ?? Date.parse("2030-01-01T00:00:00Z"));
    this.steps = former?.steps ?? 0;
    this.offset = former?.offset ?? 0;
  }

  /** Sets the clock forward, or with a negative number back. */
  step(ms: number): void {
    this.steps++;
    this.setBack(-ms);
  }
}
