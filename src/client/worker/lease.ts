import type { RemoteTask } from "../../model/worker-wire.js";
import { backOffMs, pause } from "../back-off.js";
import { RequestError } from "../errors.js";
import { toJson } from "../json.js";
import type { Transport } from "../transport.js";

/** Also with a long lease, so that a cancel is noticed soon. */
const MAX_BEAT_MS = 10_000;
const MIN_PROGRESS_MS = 250;
/** Each report is an event of the job, so a long task's become rarer: at most one in this share of its age. */
const PROGRESS_SHARE = 1 / 1000;
/** With more than this unstored, `write` makes its caller wait. */
const MAX_UNSTORED_LENGTH = 256 * 1024;
/** About the most that one heartbeat carries of the chunks. A much longer body would wait behind other large ones. */
const SHORT_LENGTH = 32 * 1024;
const MAX_CHUNKS_AT_ONCE = 2000;
const LONG_TIMEOUT_MS = 60_000;

/** Whether the service has said that a task is no longer this worker's. */
export const isLost = ({ code }: { code: string }): boolean => code === "lease_lost" || code === "cancelled";

/** Whether the service has refused what was sent, and would again. */
export const isInvalid = ({ status }: { status: number }): boolean => status === 400 || status === 413;

/** What a lease needs of its worker. */
export interface LeaseHolder {
  transport: Transport;
  report(error: unknown): void;
  /** Whether a request that has failed so often is to be sent again. */
  isPatient(failures: number): boolean;
}

interface Waiter {
  isMet(): boolean;
  resolve(): void;
  reject(reason: unknown): void;
}

/** A promise that nobody need handle: a task that was given up must not end its process by writing on. */
function optional(promise: Promise<void>): Promise<void> {
  promise.catch(() => {});
  return promise;
}

/** A worker's hold on one task. It sends heartbeats, one at a time, with whatever the handler has reported. */
export class Lease {
  /** Why nothing more can be stored for the task: it is lost or abandoned, or something that the handler reported was refused. */
  fault: RequestError | undefined;
  readonly #task: RemoteTask;
  readonly #holder: LeaseHolder;
  readonly #claimedAt = performance.now();
  #controller: AbortController | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #beatAt = Infinity;
  #isBeating = false;
  #isClosed = false;
  #hasEnded = false;
  /** These three are JSON that is not stored yet. */
  #progress: string | undefined;
  #checkpoint: string | undefined;
  readonly #chunks: string[] = [];
  #chunksLength = 0;
  #storedChunks = 0;
  #progressAt = 0;
  #checkpoints = 0;
  #storedCheckpoints = 0;
  #waiters: Waiter[] = [];

  constructor(task: RemoteTask, holder: LeaseHolder) {
    this.#task = task;
    this.#holder = holder;
    this.#schedule();
  }

  /** It is made on first use, since most short tasks never look. */
  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    return this.#controller.signal;
  }

  /** Tells the handler to stop. */
  abort(reason: Error): void {
    this.#controller ??= new AbortController();
    this.#controller.abort(reason);
  }

  /** Has the progress sent, unless a newer one replaces it first. */
  progress(progress: object): void {
    if (typeof progress !== "object" || progress === null || Array.isArray(progress))
      throw new TypeError("Progress must be an object, such as { done: 3, total: 10 }.");
    if (this.#hasEnded) return;
    this.#progress = toJson(progress);
    this.#schedule();
  }

  /** Resolves once this checkpoint, or a later one, is stored. */
  saveCheckpoint(checkpoint: unknown): Promise<void> {
    if (this.#hasEnded || this.fault) return this.#refusal();
    this.#checkpoint = toJson(checkpoint);
    const number = ++this.#checkpoints;
    return this.#until(() => this.#storedCheckpoints >= number);
  }

  /** Resolves at once unless much is unstored. */
  write(chunk: unknown): Promise<void> {
    if (this.#hasEnded || this.fault) return this.#refusal();
    const json = toJson(chunk);
    this.#chunks.push(json);
    this.#chunksLength += json.length;
    return this.#until(() => this.#chunksLength < MAX_UNSTORED_LENGTH);
  }

  /** Takes nothing more from the handler, and resolves once all that it has reported is stored, or cannot be. */
  async end(): Promise<void> {
    this.#hasEnded = true;
    this.#progressAt = 0;
    const isStored = (): boolean => (this.#progress ?? this.#checkpoint ?? this.#chunks[0]) === undefined;
    if (!this.fault && !isStored()) await this.#until(isStored).catch(() => {});
  }

  /** Ends the heartbeats. */
  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #refusal(): Promise<void> {
    return optional(Promise.reject(this.fault ?? new Error("The task has ended, and can store no more.")));
  }

  #until(isMet: () => boolean): Promise<void> {
    this.#schedule();
    if (isMet()) return Promise.resolve();
    return optional(new Promise((resolve, reject) => this.#waiters.push({ isMet, resolve, reject })));
  }

  get #periodMs(): number {
    return Math.min(this.#task.leaseMs / 3, MAX_BEAT_MS);
  }

  /** Sets the timer for the next heartbeat, unless one is due sooner. */
  #schedule(): void {
    if (this.#isBeating || this.#isClosed) return;
    const now = performance.now();
    const isUrgent = this.#chunks.length > 0 || this.#checkpoint !== undefined;
    const progressAt = this.#progress === undefined ? Infinity : this.#progressAt;
    const at = isUrgent ? now : Math.max(Math.min(now + this.#periodMs, progressAt), now);
    if (at >= this.#beatAt) return;
    clearTimeout(this.#timer);
    this.#beatAt = at;
    this.#timer = setTimeout(() => void this.#beat(), at - now);
  }

  async #beat(): Promise<void> {
    this.#isBeating = true;
    for (let failures = 0; !this.#isClosed; failures++) {
      try {
        // A node that hangs must not use up the lease. A slow link gets longer each time.
        await this.#send(Math.max(this.#periodMs, 1000) * 2 ** Math.min(failures, 5));
        break;
      } catch (error) {
        if (error instanceof RequestError && (isLost(error) || isInvalid(error))) {
          this.#giveUp(error);
          break;
        }
        this.#holder.report(error);
        if (this.#waiters.length > 0 && !this.#holder.isPatient(failures)) {
          this.#giveUp(
            new RequestError("unreachable", "The worker is stopping, and the service is away.", {
              cause: error,
            }),
          );
          break;
        }
        await pause(Math.min(backOffMs(failures), this.#periodMs));
      }
    }
    [this.#isBeating, this.#beatAt] = [false, Infinity];
    for (const waiter of this.#waiters.splice(0)) {
      if (this.fault) waiter.reject(this.fault);
      else if (waiter.isMet()) waiter.resolve();
      else this.#waiters.push(waiter);
    }
    this.#schedule();
  }

  async #send(timeoutMs: number): Promise<void> {
    const now = performance.now();
    const progress = now >= this.#progressAt ? this.#progress : undefined;
    const [checkpoint, checkpoints] = [this.#checkpoint, this.#checkpoints];
    let [count, length] = [0, 0];
    while (count < Math.min(this.#chunks.length, MAX_CHUNKS_AT_ONCE) && length < SHORT_LENGTH)
      length += this.#chunks[count++]?.length ?? 0;
    const members = [
      progress && `"progress":${progress}`,
      checkpoint && `"checkpoint":${checkpoint}`,
      count && `"chunksFrom":${this.#storedChunks},"chunks":[${this.#chunks.slice(0, count)}]`,
    ];
    const body = `{${members.filter(Boolean)}}`;
    // The lease must not run out while a long body is on its way.
    const renew = (): void => void this.#post("{}", timeoutMs).catch(() => {});
    const renewals = body.length > 2 * SHORT_LENGTH ? setInterval(renew, this.#periodMs) : undefined;
    await this.#post(body, renewals ? LONG_TIMEOUT_MS : timeoutMs).finally(() => clearInterval(renewals));
    if (progress && !this.#hasEnded)
      this.#progressAt = now + Math.max((now - this.#claimedAt) * PROGRESS_SHARE, MIN_PROGRESS_MS);
    if (this.#progress === progress) this.#progress = undefined;
    if (this.#checkpoints === checkpoints) this.#checkpoint = undefined;
    this.#storedCheckpoints = checkpoints;
    this.#chunks.splice(0, count);
    this.#chunksLength -= length;
    this.#storedChunks += count;
  }

  #post(body: string, timeoutMs: number): Promise<string> {
    const path = ["tasks", this.#task.id, "heartbeat"];
    const signal = AbortSignal.timeout(Math.ceil(timeoutMs));
    return this.#holder.transport.text({ method: "POST", path, body, signal, isUnrepeatable: true });
  }

  /** After a refusal the heartbeats go on, empty, so that the lease lasts until the handler has stopped. */
  #giveUp(error: RequestError): void {
    this.fault = error;
    this.#hasEnded = true;
    this.#progress = this.#checkpoint = undefined;
    this.#chunks.length = this.#chunksLength = 0;
    if (this.#isClosed) return;
    if (!isInvalid(error)) this.close();
    this.abort(error);
  }
}
