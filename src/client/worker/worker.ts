// Claims a queue's tasks for a handler. A busy worker's results go out together, in a claim for as many new tasks. An idle
// one has a single long poll, for the slots that were free when it began.
import type { ClaimResponse, RemoteTask } from "../../model/worker-wire.js";
import { backOffMs, pause } from "../back-off.js";
import { RequestError } from "../errors.js";
import { toJson } from "../json.js";
import type { Transport } from "../transport.js";
import { failureMembers } from "./failure.js";
import { isInvalid, isLost, Lease, type LeaseHolder } from "./lease.js";
import { type TaskHandler, toWorkerTask } from "./task.js";

/** The most tasks, and the most results, that the service takes in one claim. */
const MAX_TASKS_PER_CLAIM = 1000;
/** Short enough for proxies that give up on a response after 30 seconds. */
const POLL_MS = 25_000;
/** A younger poll is not aborted: on a busy queue its tasks may be on their way, and each would lose an attempt. */
const MIN_POLL_MS = 500;
/** A longer result gets a request of its own. */
const MAX_CARRIED_LENGTH = 8 * 1024;
/** While so many requests with results are under way, further results gather. */
const MAX_DELIVERIES = 2;
/** An absent service is waited for without end, but not by a worker that is stopping. */
const MAX_FAILURES_WHEN_STOPPING = 6;

export interface WorkOptions {
  /** How many tasks it does at once. The default is 1. */
  concurrency?: number;
  /** Its name in events and on the dashboard. The default is a random one. */
  name?: string;
  /** Gets each request that fails, which the worker then repeats. By default the first of a kind is printed. */
  onError?(error: Error): void;
}

interface Outcome {
  id: string;
  verb: "complete" | "fail" | "release";
  /** The members of its body's JSON. */
  members: string;
}

interface CarriedOutcome extends Outcome {
  /** Says whether the claim has dealt with it. If not, it is sent alone. */
  settle(isDone: boolean): void;
}

/** A running worker, from `client.work`. */
export class Worker<Input = unknown> {
  /** Its name in events and on the dashboard. */
  readonly name: string;
  readonly #transport: Transport;
  readonly #holder: LeaseHolder;
  readonly #queue: string;
  readonly #handler: TaskHandler<Input>;
  readonly #onError: WorkOptions["onError"];
  /** Those of its tasks whose outcomes are not stored yet. */
  readonly #leases = new Set<Lease>();
  readonly #toCarry: CarriedOutcome[] = [];
  /** The slots that no handler has and no claim asks for. */
  #free: number;
  #deliveries = 0;
  #poll: { controller: AbortController; beganAt: number } | undefined;
  #pollFailures = 0;
  #isPumpDue = false;
  #lastPrinted: string | undefined;
  #stopping: { promise: Promise<void>; resolve(): void } | undefined;
  /** The reason that handlers are aborted with, once the grace of a stop is over. */
  #recall: Error | undefined;

  constructor(transport: Transport, queue: string, handler: TaskHandler<Input>, options: WorkOptions = {}) {
    const { concurrency = 1, name = `node-${Math.random().toString(36).slice(2, 8)}`, onError } = options;
    if (!Number.isSafeInteger(concurrency) || concurrency < 1)
      throw new RangeError("A worker's concurrency must be a whole number, 1 or more.");
    if (typeof handler !== "function") throw new TypeError("A worker's handler must be a function.");
    // Throws for a name that no URL can hold.
    transport.url([queue]);
    this.name = name;
    this.#transport = transport;
    this.#holder = {
      transport,
      report: (error) => this.#report(error),
      isPatient: (failures) => !this.#stopping || failures < MAX_FAILURES_WHEN_STOPPING,
    };
    this.#queue = queue;
    this.#handler = handler;
    this.#onError = onError;
    this.#free = concurrency;
    this.#pump();
  }

  /**
   * Claims no more, and resolves once its handlers have ended and their outcomes are stored. After `graceMs` it aborts
   * their signals. A task whose handler then throws goes back to its queue, and has not used up its attempt.
   */
  async stop({ graceMs = Infinity }: { graceMs?: number } = {}): Promise<void> {
    if (!this.#stopping) {
      let resolve = (): void => {};
      const promise = new Promise<void>((done) => {
        resolve = done;
      });
      this.#stopping = { promise, resolve };
    }
    const pollMs = (this.#poll?.beganAt ?? 0) + MIN_POLL_MS - performance.now();
    const timers = [setTimeout(() => this.#poll?.controller.abort(), Math.max(pollMs, 0))];
    if (graceMs < 2 ** 31) timers.push(setTimeout(() => this.#recallTasks(), graceMs));
    this.#pump();
    await this.#stopping.promise;
    for (const timer of timers) clearTimeout(timer);
  }

  #recallTasks(): void {
    this.#recall ??= new Error("The worker is stopping.");
    for (const lease of this.#leases) lease.abort(this.#recall);
  }

  /** Sends what is to be sent, once the handlers that end in this turn of the event loop have. */
  #pump(): void {
    if (this.#isPumpDue) return;
    this.#isPumpDue = true;
    (globalThis.setImmediate ?? setTimeout)(() => {
      this.#isPumpDue = false;
      while (this.#toCarry.length > 0 && this.#deliveries < MAX_DELIVERIES)
        void this.#deliver(this.#toCarry.splice(0, MAX_TASKS_PER_CLAIM));
      if (this.#poll) return;
      if (!this.#stopping && this.#free > 0 && this.#toCarry.length === 0) void this.#longPoll();
      if (this.#leases.size + this.#deliveries === 0) this.#stopping?.resolve();
    });
  }

  /** Claims tasks for the free slots, and starts them. */
  async #claim(results: Outcome[], waitMs?: number, signal?: AbortSignal): Promise<ClaimResponse> {
    const count = this.#stopping ? 0 : Math.min(this.#free, MAX_TASKS_PER_CLAIM);
    const carried = results.map(({ id, members }) => `{"id":"${id}",${members}}`);
    const body = `{"worker":${JSON.stringify(this.name)},"count":${count},"results":[${carried}]}`;
    this.#free -= count;
    try {
      const path = ["queues", this.#queue, "claim"];
      const call = { method: "POST", path, body, waitMs, signal, isUnrepeatable: true } as const;
      const response = await this.#transport.json<ClaimResponse>(call);
      if (!Array.isArray(response?.tasks)) throw this.#transport.badAnswer(200);
      for (const task of response.tasks) void this.#run(task as RemoteTask<Input>);
      this.#lastPrinted = undefined;
      return response;
    } finally {
      this.#free += count;
    }
  }

  async #longPoll(): Promise<void> {
    const controller = new AbortController();
    const { signal } = controller;
    const beganAt = performance.now();
    this.#poll = { controller, beganAt };
    let isInVain = true;
    try {
      const { tasks } = await this.#claim([], POLL_MS, signal);
      // A service that is stopping responds at once.
      isInVain = tasks.length === 0 && performance.now() - beganAt < POLL_MS / 2;
    } catch (error) {
      if (!signal.aborted) this.#report(error);
    }
    if (isInVain) await pause(backOffMs(this.#pollFailures++), signal).catch(() => {});
    else this.#pollFailures = 0;
    this.#poll = undefined;
    this.#pump();
  }

  async #deliver(outcomes: CarriedOutcome[]): Promise<void> {
    this.#deliveries++;
    const { refused } = await this.#claim(outcomes).catch((): Partial<ClaimResponse> => ({}));
    const undone = refused && new Set(refused.filter((each) => !isLost(each)).map(({ id }) => id));
    for (const { id, settle } of outcomes) settle(undone !== undefined && !undone.has(id));
    this.#deliveries--;
    this.#pump();
  }

  async #run(task: RemoteTask<Input>): Promise<void> {
    const lease = new Lease(task, this.#holder);
    this.#leases.add(lease);
    this.#free--;
    const outcome = await this.#attempt(task, lease);
    const isCarried = outcome && outcome.verb !== "release" && outcome.members.length <= MAX_CARRIED_LENGTH;
    // A long result keeps its slot until it is stored, so that such results cannot pile up.
    if (outcome && !isCarried) await this.#sendAlone(outcome);
    this.#free++;
    this.#pump();
    if (isCarried && !(await new Promise((settle) => this.#toCarry.push({ ...outcome, settle }))))
      await this.#sendAlone(outcome);
    lease.close();
    this.#leases.delete(lease);
    this.#pump();
  }

  /** Runs the handler. Gives nothing if the task is lost. */
  async #attempt(task: RemoteTask<Input>, lease: Lease): Promise<Outcome | undefined> {
    const { id } = task;
    let outcome: Outcome;
    let hasReturned = false;
    try {
      if (this.#recall) throw this.#recall;
      const result = await this.#handler(task.input, toWorkerTask(task, lease));
      hasReturned = true;
      outcome = { id, verb: "complete", members: `"result":${toJson(result)}` };
    } catch (error) {
      if (hasReturned) outcome = unstorable(id, error);
      else if (this.#recall) outcome = { id, verb: "release", members: "" };
      else outcome = { id, verb: "fail", members: failureMembers(error) };
    }
    await lease.end();
    if (!lease.fault) return outcome;
    return isInvalid(lease.fault) ? unstorable(id, lease.fault) : undefined;
  }

  async #sendAlone(given: Outcome): Promise<void> {
    let outcome = given;
    for (let failures = 0; this.#holder.isPatient(failures); failures++) {
      try {
        const path = ["tasks", outcome.id, outcome.verb];
        await this.#transport.text({
          method: "POST",
          path,
          body: `{${outcome.members}}`,
          isUnrepeatable: true,
        });
        return;
      } catch (error) {
        if (error instanceof RequestError && isLost(error)) return;
        this.#report(error);
        if (!(error instanceof RequestError && isInvalid(error))) await pause(backOffMs(failures));
        else if (outcome === given) outcome = unstorable(given.id, error);
        else return;
      }
    }
  }

  #report(thrown: unknown): void {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    if (this.#onError) queueMicrotask(() => this.#onError?.(error));
    else if (error.message !== this.#lastPrinted)
      console.error(`The worker on the queue ${JSON.stringify(this.#queue)}: ${error.message}`);
    this.#lastPrinted = error.message;
  }
}

/** The failure of a task that has produced what cannot be stored. No further attempt would do better. */
function unstorable(id: string, error: unknown): Outcome {
  return { id, verb: "fail", members: failureMembers(error, { retryable: false, cause: undefined }) };
}
