import { RequestError } from "./errors.js";

const MAX_TIMER_MS = 2 ** 31 - 1;

/** Node's `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  return error.cause instanceof Error ? reasonOf(error.cause) : error.message;
}

/** One request and the reading of its answer. It ends when its caller aborts, or when the service falls silent. */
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

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Awaits something from the network. A failure becomes the caller's abort reason, or `unreachable`. */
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

  readonly close = (): void => {
    this.#caller?.removeEventListener("abort", this.close);
    this.#controller.abort();
  };
}
