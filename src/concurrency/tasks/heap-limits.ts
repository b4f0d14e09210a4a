import type { ResourceLimits } from "node:worker_threads";

/**
 * For a thread that runs other people's code. When its heap is full, Node lends it 16 MB with which to end, and aborts
 * the process if that is too little. One collection can need a third of the young generation. This is Node 20's
 * default; Node 24's is four times as much.
 */
export const CONTAINED_HEAP: ResourceLimits = { maxYoungGenerationSizeMb: 48 };
