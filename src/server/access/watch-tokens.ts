import { createHmac, scryptSync, timingSafeEqual } from "node:crypto";
import { StepwellError } from "../../model/errors.js";
import { formatInstant } from "../../model/time.js";

/** `watch.<job id>.<expiry in ms>.<signature>`, which needs no escaping in a URL. */
const WATCH_TOKEN = /^watch\.([\da-f-]{36})\.([1-9]\d{0,14})\.([\w-]{43})$/;

/**
 * Issues and verifies tokens that can read one job. They are signed, not stored, so each is valid on every node and
 * after every restart with the same `--token`.
 */
export class WatchTokens {
  readonly #serviceToken: string;
  #key: Buffer | undefined;

  /** A service with no token checks none, but issues them all the same, so that its clients need not differ. */
  constructor(serviceToken = "") {
    this.#serviceToken = serviceToken;
  }

  /** Gives a token that can read the job until `expiresAt`. */
  issue(job: string, expiresAt: number): string {
    return `watch.${job}.${expiresAt}.${this.#sign(job, expiresAt)}`;
  }

  /** Gives the job that the token is for, or undefined if it was not issued here. Throws if it has expired. */
  jobOf(token: string, now: number): string | undefined {
    const [, job, expiry, signature] = WATCH_TOKEN.exec(token) ?? [];
    if (!job || !signature) return undefined;
    const expiresAt = Number(expiry);
    if (!timingSafeEqual(Buffer.from(signature), Buffer.from(this.#sign(job, expiresAt)))) return undefined;
    if (now < expiresAt) return job;
    const message = `The watch token expired at ${formatInstant(expiresAt)}; ask for a new one.`;
    throw new StepwellError("unauthorized", message);
  }

  #sign(job: string, expiresAt: number): string {
    // Watch tokens go to strangers, who could test guesses at the service's token against one. A slow derivation makes
    // each guess expensive, and costs us some tens of milliseconds once.
    this.#key ??= scryptSync(this.#serviceToken, "stepwell watch tokens", 32);
    return createHmac("sha256", this.#key).update(`${job}.${expiresAt}`).digest("base64url");
  }
}
