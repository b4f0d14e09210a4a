// Keeps the programs on one thread from filling its heap together, though each is within its own budget.
import { getHeapStatistics } from "node:v8";

/** An execution is counted once it has made this much data, and again at each further such amount. */
export const SHARED_DATA_STEP = 2 ** 20;

/** By execution. The references are weak because the runner drops a waiting job without ending its generator. */
const counted = new Map<WeakRef<object>, number>();
const references = new WeakMap<object, WeakRef<object>>();
const dropped = new FinalizationRegistry(forget);
let total = 0;
let heapLimit: number | undefined;

function forget(reference: WeakRef<object>): void {
  total -= counted.get(reference) ?? 0;
  counted.delete(reference);
}

/**
 * Notes how much data an execution has made, and says whether it may go on. The counts include garbage, so they refuse
 * nothing unless the heap is filling up too. Then the larger executions stop first.
 */
export function claimSharedData(execution: object, bytes: number): boolean {
  let reference = references.get(execution);
  if (!reference) {
    reference = new WeakRef(execution);
    references.set(execution, reference);
    dropped.register(execution, reference);
  }
  total += bytes - (counted.get(reference) ?? 0);
  counted.set(reference, bytes);
  heapLimit ??= getHeapStatistics().heap_size_limit;
  // A string outside Latin-1 takes twice what it is counted as.
  if (total < heapLimit / 4) return true;
  const isLarge = bytes * counted.size >= total;
  const maxUsed = isLarge && total > heapLimit / 2 ? 0.6 : 0.75;
  return getHeapStatistics().used_heap_size < heapLimit * maxUsed;
}

/** Call when an execution has ended. */
export function releaseSharedData(execution: object): void {
  const reference = references.get(execution);
  if (reference) forget(reference);
}
