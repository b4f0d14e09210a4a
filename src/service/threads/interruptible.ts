import { setFlagsFromString } from "node:v8";

const IS_AFFECTED = Number.parseInt(process.versions.v8, 10) >= 13;

/**
 * Switches off V8's loop unrolling where it is unsafe, for every thread of the process. When the V8 of Node 24 unrolls
 * a loop, it can lose the check that lets the thread be interrupted, as it does for `for (;;) new Array(200).fill(0)`.
 * Such a thread cannot be ended: it spins for ever and keeps the process from exiting, or outgrows its heap and aborts
 * it.
 */
export function keepLoopsInterruptible(): void {
  if (IS_AFFECTED) setFlagsFromString("--no-turboshaft-loop-unrolling");
}
