import { RequestError } from "./errors.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** The innermost message of a network error. Node's `fetch` says only "fetch failed", and keeps it in `cause`. */
function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? reasonOf(error.cause) : error.message;
}

/** Handles the timeouts and the abort of one HTTP request, including the reading of its response. */
export class Exchange {
  readonly #controller = new AbortController();
  readonly #origin: string;
  readonly #caller: AbortSignal | undefined;

  constructor(origin: string, caller: AbortSignal | undefined) {
    caller?.throwIfAborted();
    this.#origin = origin;
    this.#caller = caller;
    caller?.addEventListener("abort", this.close);
  }

  /** The signal to give to `fetch`. It aborts on a timeout, on the caller's abort and on `close`. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Awaits a network operation for at most `ms`. A failure becomes the caller's abort reason, or `unreachable`. */
  async within<Result>(ms: number, receive: () => Promise<Result>): Promise<Result> {
    const giveUp = (): void => this.#controller.abort(new Error(`no answer within ${ms} ms`));
    const timeout = setTimeout(giveUp, Math.min(ms, MAX_TIMER_MS));
    try {
      return await receive();
    } catch (cause) {
      this.#caller?.throwIfAborted();
      const message = `Cannot reach Stepwell at ${this.#origin} (${reasonOf(cause)}). Check that it is running there.`;
      throw new RequestError("unreachable", message, { cause });
    } finally {
      clearTimeout(timeout);
    }
  }

  /** Aborts whatever is unread, and stops listening to the caller's signal. Call it after every request. */
  readonly close = (): void => {
    this.#caller?.removeEventListener("abort", this.close);
    this.#controller.abort();
  };
}
