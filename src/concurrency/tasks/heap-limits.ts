import type { ResourceLimits } from "node:worker_threads";

/**
 * Heap limits that let a thread running users' code run out of memory without aborting the process. When its heap is
 * full, Node gives it 16 MB more in which to end, and aborts the process if that is too little. One collection can need
 * a third of the young generation. This size is Node 20's default; Node 24's is four times as much.
 */
export const CONTAINED_HEAP: ResourceLimits = { maxYoungGenerationSizeMb: 48 };
