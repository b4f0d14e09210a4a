// The entry point `stepwell/concurrency`: coroutines, lock-free containers in shared memory, task pools and timers.

export { Coroutine } from "./coroutines/coroutine.js";
export { CoroutineThread, type CoroutineThreadStatus } from "./coroutines/coroutine-thread.js";
export { invokeCoroutineAndWait } from "./coroutines/invoke-coroutine.js";
export { Container, invokeLocalAndWait } from "./coroutines/invoke-local.js";
export { invokeAsTaskAndWait, invokeTaskAndWait, type TaskOptions } from "./coroutines/invoke-task.js";
export { Step, type Steps } from "./coroutines/step.js";
export { ConcurrencyError, type ConcurrencyErrorCode } from "./errors.js";
export {
  AsyncLockFreeDictionary,
  type AsyncLockFreeDictionaryHandle,
  type DictionaryKey,
} from "./shared/async-lock-free-dictionary.js";
export { AsyncLockFreeList, type AsyncLockFreeListHandle } from "./shared/async-lock-free-list.js";
export { CounterInt64, type CounterInt64Handle } from "./shared/counter-int64.js";
export type { CapacityOptions } from "./shared/handle.js";
export { LockFreeItem, type LockFreeItemHandle } from "./shared/lock-free-item.js";
export { LockFreeQueue, type LockFreeQueueHandle } from "./shared/lock-free-queue.js";
export type { CollectionOptions } from "./shared/write-log.js";
export { TaskPool, type TaskPoolOptions } from "./tasks/task-pool.js";
export { ManualTimer } from "./timers/manual-timer.js";
export { SystemTimer } from "./timers/system-timer.js";
export { ThreadingTimer } from "./timers/threading-timer.js";
export { type ElapsedEvent, Timer } from "./timers/timer.js";
