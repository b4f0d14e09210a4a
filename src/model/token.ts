// What a scoped token may do, and how one is signed. The runner signs signal URLs, and the server all the others.
import { createHmac, scryptSync, timingSafeEqual } from "node:crypto";
import type { Duration } from "./time.js";

/** What a token may do. It may do nothing else. */
export interface Scope extends Omit<TokenRequest, "read" | "expiresIn" | "name"> {
  /** `all` is a watch token's: the whole job and its events, but not its stream. */
  read?: ("progress" | "stream" | "all")[];
  /** The signal that a signal URL sends, and the `id` of the step that made the URL. */
  signalUrl?: { name: string; id: string };
}

/** What `POST /tokens` takes. The token may do what these fields name, and nothing else. */
export interface TokenRequest {
  /** The job that `read`, `signals` and `cancel` are for. */
  job?: string;
  /** `progress` is the job's state and progress, without its input, results or errors. */
  read?: ("progress" | "stream")[];
  /** The names of the signals that it may send. */
  signals?: string[];
  cancel?: boolean;
  /** The job types that it may submit, with an input and no other field. */
  submit?: string[];
  /** The queues that it may work on. */
  queues?: string[];
  /** Without a `name`, an hour by default and 30 days at most. */
  expiresIn?: Duration;
  /** Stores the token's hash, in place of any with this name, so that it can be listed and withdrawn. */
  name?: string;
}

/** A new token. `expiresAt` is null for a named one that lasts. */
export interface IssuedToken {
  token: string;
  expiresAt: string | null;
}

/** A named token, as `GET /tokens` lists it. */
export interface TokenInfo extends Omit<TokenRequest, "expiresIn"> {
  name: string;
  createdAt: string;
  expiresAt: string | null;
}

/** What a signed token holds. Its bearer can read this. */
export interface Claims extends Scope {
  expiresAt: number;
  /** Tells apart tokens that are otherwise equal. */
  nonce?: string;
}

/** The result that a `signalUrl` step stores: all of its URL but the signature. */
export interface SignalUrlData {
  publicUrl: string;
  /** The job that first took the step. A retry keeps it. */
  job: string;
  id: string;
  expiresAt: string;
}

/** `scoped.<claims>.<signature>`, which needs no escaping in a URL. */
const SIGNED_TOKEN = /^(scoped\.([\w-]+))\.([\w-]{43})$/;

/** Signs with a key that follows from `--token`, so a signature is good on every node and after every restart. */
export class TokenSigner {
  readonly #serviceToken: string;
  #key: Buffer | undefined;

  /** A service with no token signs all the same, so that its clients need not differ. */
  constructor(serviceToken = "") {
    this.#serviceToken = serviceToken;
  }

  /** Gives the signature of a text, in 43 characters. */
  sign(text: string): string {
    // Signatures go to strangers, who could test guesses at the service's token against one. A slow derivation makes
    // each guess expensive, and costs us some tens of milliseconds once. Tokens in use depend on the salt.
    this.#key ??= scryptSync(this.#serviceToken, "stepwell watch tokens", 32);
    return createHmac("sha256", this.#key).update(text).digest("base64url");
  }

  /** Whether a signature of 43 characters is that of the text. */
  verify(text: string, signature: string): boolean {
    return timingSafeEqual(Buffer.from(signature), Buffer.from(this.sign(text)));
  }

  /** Gives the token that holds these claims. */
  issue(claims: Claims): string {
    const text = `scoped.${Buffer.from(JSON.stringify(claims)).toString("base64url")}`;
    return `${text}.${this.sign(text)}`;
  }

  /** Gives a token's claims, expired or not, or undefined if it was not issued here. */
  claimsOf(token: string): Claims | undefined {
    const [, text = "", claims = "", signature] = SIGNED_TOKEN.exec(token) ?? [];
    if (!signature || !this.verify(text, signature)) return undefined;
    return JSON.parse(Buffer.from(claims, "base64url").toString());
  }
}
