import type { CancelAlarm, Clock } from "../platform/clock.js";

interface ScheduledAlarm {
  time: number;
  ring: () => void;
  isDelay?: true;
}

/** A fake clock for tests, which stands still until it is moved. */
export class SkippingClock implements Clock {
  #now: number;
  /** By how much it has been set, in all. */
  protected offset = 0;
  readonly #alarms = new Set<ScheduledAlarm>();

  constructor(now: number) {
    this.#now = now;
  }

  /** The time of the earliest alarm, or `Infinity` if none is set. */
  get nextAlarm(): number {
    return [...this.#alarms].reduce((soonest, { time }) => Math.min(soonest, time), Infinity);
  }

  now(): number {
    return this.#now;
  }

  monotonic(): number {
    return this.#now - this.offset;
  }

  alarm(time: number, ring: () => void): CancelAlarm {
    return this.#add({ time, ring });
  }

  after(ms: number, ring: () => void): CancelAlarm {
    return this.#add({ time: this.#now + ms, ring, isDelay: true });
  }

  #add(alarm: ScheduledAlarm): CancelAlarm {
    this.#alarms.add(alarm);
    if (alarm.time <= this.#now) setImmediate(() => this.moveTo(this.#now));
    return () => this.#alarms.delete(alarm);
  }

  /** Sets the clock back, or with a negative number forward. Alarms keep their times and delays their lengths. */
  setBack(ms: number): void {
    this.#now -= ms;
    this.offset -= ms;
    for (const alarm of this.#alarms) if (alarm.isDelay) alarm.time -= ms;
    if (ms < 0) this.moveTo(this.#now);
  }

  /** Jumps forward to `time`, never back, and fires every alarm that is due by then, the earliest first. */
  moveTo(time: number): void {
    this.#now = Math.max(this.#now, time);
    const due = [...this.#alarms].filter((alarm) => alarm.time <= this.#now).sort((a, b) => a.time - b.time);
    for (const alarm of due) if (this.#alarms.delete(alarm)) alarm.ring();
  }
}
