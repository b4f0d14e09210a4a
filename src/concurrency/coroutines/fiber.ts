import { ConcurrencyError, describe, invalidArgument } from "../errors.js";
import { begin, Step, type Steps } from "./step.js";

/** What a fiber needs of its coroutine. */
export interface CoroutineBody {
  /** Makes the coroutine's generator: at the start, and again after each error that does not terminate it. */
  run(): Steps<unknown>;
  /** Called with what the generator threw. It is restarted unless this terminates the fiber. */
  onError(error: unknown): void;
}

/** What a fiber needs of its thread's scheduler. */
export interface FiberScheduler {
  /** Takes on a new fiber and queues its first turn. */
  admit(fiber: Fiber): void;
  /** Puts the fiber at the back of the ready queue. */
  makeReady(fiber: Fiber): void;
  /** Queues the fiber after this cycle, so that one which keeps failing and restarting cannot fill the cycle. */
  makeReadyNextCycle(fiber: Fiber): void;
  /** Forgets a fiber that has ended. */
  retire(fiber: Fiber): void;
  /** Passes on an error that no coroutine handled. */
  report(error: unknown, body: CoroutineBody): void;
}

/**
 * The only reference from a promise or a child to the fiber that waits for it. Dropping the fiber clears it, so a
 * promise that never settles retains nothing.
 */
export interface Waker {
  fiber: Fiber | undefined;
}

/**
 * Drives one coroutine's generator and holds its running state. It is separate from `Coroutine` so that a subclass's
 * fields cannot collide with it.
 */
export class Fiber {
  /** The next in the scheduler's ready queue. */
  next: Fiber | undefined;
  /** Whether the last turn did nothing but go from one `Step.current` to the next. */
  spinning = false;
  scheduler: FiberScheduler | undefined;
  /** Its index in the scheduler's array of live fibers, from when it is admitted until it ends. */
  liveIndex: number | undefined;
  shouldTerminate = false;
  ended = false;
  #body: CoroutineBody | undefined;
  #generator: Steps<unknown> | undefined;
  /** The generators that wait for `#generator`, innermost last. */
  #callers: Steps<unknown>[] | undefined;
  /** What to send or throw into the generator on its next turn; once ended, the outcome. */
  #value: unknown;
  #failed = false;
  #gaveWay = false;
  #executing = false;
  #waker: Waker | undefined;
  #joiners: Waker[] | undefined;
  #inlineChild: Fiber | undefined;
  #inlineParent: Fiber | undefined;

  constructor(body: CoroutineBody) {
    this.#body = body;
  }

  /** False while it, or the innermost child that it runs inline, is suspended, and once it has ended. */
  get isReady(): boolean {
    let innermost: Fiber = this;
    while (innermost.#inlineChild !== undefined) innermost = innermost.#inlineChild;
    return !innermost.ended && innermost.#waker === undefined;
  }

  /** Runs to the next yield. Returns a fiber that continues within the same turn, if there is one. */
  advance(): Fiber | undefined {
    if (this.ended) return undefined;
    if (this.shouldTerminate) return this.#end(undefined, false);
    const value = this.#value;
    const failed = this.#failed;
    const gaveWay = this.#gaveWay;
    this.#value = undefined;
    this.#failed = false;
    this.#gaveWay = false;
    this.spinning = false;
    this.#executing = true;
    let result: IteratorResult<unknown, unknown>;
    try {
      this.#generator ??= this.#start();
      result = failed ? this.#generator.throw(value) : this.#generator.next(value);
    } catch (error) {
      return this.#leave(error, true);
    }
    if (result.done) return this.#leave(result.value, false);
    this.#executing = false;
    if (result.value !== Step.current || this.shouldTerminate) return this.#begin(result.value);
    this.spinning = gaveWay;
    this.#gaveWay = true;
    this.scheduler?.makeReady(this);
    return undefined;
  }

  /** Marks the fiber as waiting. Resume it only through the waker, which is cleared if the fiber is dropped. */
  suspend(): Waker {
    this.#waker = { fiber: this };
    return this.#waker;
  }

  /** Queues the fiber. Its `yield` will return `value`, or throw it if `failed`. */
  resume(value: unknown, failed = false): void {
    this.#receive(value, failed).scheduler?.makeReady(this);
  }

  /** Runs `generator` in place of the current one, which then gets its outcome. */
  call(generator: Steps<unknown>): Fiber {
    this.#callers ??= [];
    if (this.#generator !== undefined) this.#callers.push(this.#generator);
    this.#generator = generator;
    return this;
  }

  /** Waits for `child`, and starts it unless that has been done. */
  join(child: Fiber, inline: boolean): Fiber | undefined {
    if (child.ended) {
      this.resume(child.#value, child.#failed);
    } else if (child === this) {
      this.resume(new ConcurrencyError("invalid_argument", "A coroutine cannot wait for itself"), true);
    } else if (inline && child.scheduler === undefined) {
      child.scheduler = this.scheduler;
      child.#inlineParent = this;
      this.#inlineChild = child;
      return child;
    } else {
      child.#joiners ??= [];
      child.#joiners.push(this.suspend());
      if (child.scheduler === undefined) this.scheduler?.admit(child);
    }
    return undefined;
  }

  /** Drops the fiber: now, or at its next yield if it is the one that is executing. */
  terminate(): void {
    this.shouldTerminate = true;
    if (this.ended || this.#executing || this.scheduler === undefined) return;
    const parent = this.#end(undefined, false);
    parent?.scheduler?.makeReady(parent);
  }

  /** Reports an error, unless a parent is waiting to be given it. */
  report(error: unknown): void {
    if (this.#inlineParent !== undefined || this.#joiners?.some((waker) => waker.fiber)) return;
    if (this.#body !== undefined) this.scheduler?.report(error, this.#body);
  }

  #start(): Steps<unknown> {
    return checkGenerator("A coroutine's run()", this.#body?.run());
  }

  #receive(value: unknown, failed: boolean): Fiber {
    this.#waker = undefined;
    this.#value = value;
    this.#failed = failed;
    return this;
  }

  #begin(yielded: unknown): Fiber | undefined {
    const step = yielded ?? Step.current;
    let next: Fiber | undefined;
    // Even a fiber that is about to be dropped begins its step, so that a promise's rejection is handled.
    if (step instanceof Step) next = step[begin](this);
    else this.resume(notAStep(step), true);
    return this.shouldTerminate ? this.#end(undefined, false) : next;
  }

  /** The innermost generator has returned or thrown. */
  #leave(value: unknown, failed: boolean): Fiber | undefined {
    this.#generator = this.#callers?.pop();
    if (this.#generator === undefined) return failed ? this.#recover(value) : this.#end(value, false);
    this.#executing = false;
    return this.#receive(value, failed);
  }

  #recover(error: unknown): Fiber | undefined {
    try {
      this.#body?.onError(error);
    } catch (secondError) {
      this.report(secondError);
      return this.#end(secondError, true);
    }
    if (this.shouldTerminate) return this.#end(error, true);
    this.#executing = false;
    this.scheduler?.makeReadyNextCycle(this);
    return undefined;
  }

  /** Returns the parent that ran this fiber inline, which is now ready to continue. */
  #end(value: unknown, failed: boolean): Fiber | undefined {
    const parent = this.#inlineParent;
    const joiners = this.#joiners;
    if (this.#waker !== undefined) this.#waker.fiber = undefined;
    this.#receive(value, failed);
    this.ended = this.shouldTerminate = true;
    this.#body = this.#generator = this.#callers = undefined;
    this.#joiners = this.#inlineParent = undefined;
    this.scheduler?.retire(this);
    this.#dropInlineChildren();
    if (joiners !== undefined) for (const waker of joiners) waker.fiber?.resume(value, failed);
    if (parent === undefined) return undefined;
    parent.#inlineChild = undefined;
    return parent.#receive(value, failed);
  }

  // A loop, since children can nest deeper than the call stack.
  #dropInlineChildren(): void {
    let child = this.#inlineChild;
    this.#inlineChild = undefined;
    while (child !== undefined) {
      const grandchild = child.#inlineChild;
      child.#inlineChild = child.#inlineParent = undefined;
      child.terminate();
      child = grandchild;
    }
  }
}

/** Throws unless given a synchronous generator. An async one has the same methods, but would spin for ever. */
export function checkGenerator<G extends Iterable<unknown>>(source: string, generator: G | undefined): G {
  if (typeof generator?.[Symbol.iterator] === "function") return generator;
  throw invalidArgument(`The result of ${source}`, "a generator that is not async", generator);
}

function notAStep(yielded: unknown): ConcurrencyError {
  return new ConcurrencyError(
    "invalid_argument",
    `A coroutine yielded ${describe(yielded)}: yield Step.current, or a step such as invokeTaskAndWait(promise)`,
  );
}
