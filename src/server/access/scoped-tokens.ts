import { hash, randomBytes, timingSafeEqual } from "node:crypto";
import { StepwellError } from "../../model/errors.js";
import { formatInstant } from "../../model/time.js";
import { type Claims, type Scope, type TokenInfo, TokenSigner } from "../../model/token.js";
import type { StoreReader } from "../../store/reader.js";
import type { EngineClient } from "../engine-client.js";

/** `watch.<job id>.<expiry in ms>.<signature>`. No form of token needs escaping in a URL. */
const WATCH_TOKEN = /^watch\.(([\da-f-]{36})\.([1-9]\d{0,14}))\.([\w-]{43})$/;
/** `named.<name>.<secret>` */
const NAMED_TOKEN = /^named\.([\w-]{1,64})\.[\w-]{43}$/;

/** What a request's scoped token may do. */
export interface Grant extends Scope {
  /** The token's hash, which keeps its idempotency keys apart from those of others. */
  id: string;
  /** Set if it is stored, and so can be withdrawn. */
  name?: string;
  expiresAt: number;
}

/** A record of the kind "token". */
interface StoredToken {
  hash: string;
  scope: Scope;
  createdAt: number;
  expiresAt: number | null;
}

const hashOf = (token: string): string => hash("sha256", token, "base64url");

/**
 * Issues and verifies scoped tokens. Most are signed and not stored, so each is valid wherever `--token` is the same.
 * A named one is random, and each of its requests reads its record, so that withdrawing it takes hold on every node.
 */
export class ScopedTokens {
  readonly #signer: TokenSigner;
  readonly #core: { reader: StoreReader; engine: EngineClient };

  constructor(serviceToken: string | undefined, core: { reader: StoreReader; engine: EngineClient }) {
    this.#signer = new TokenSigner(serviceToken);
    this.#core = core;
  }

  /** Gives a token that can read the job and its events until `expiresAt`. */
  issueWatchToken(job: string, expiresAt: number): string {
    return `watch.${job}.${expiresAt}.${this.#signer.sign(`${job}.${expiresAt}`)}`;
  }

  /** Gives a signed token. */
  issue(scope: Scope, expiresAt: number): string {
    return this.#signer.issue({ ...scope, expiresAt, nonce: randomBytes(9).toString("base64url") });
  }

  /** Gives a named token once its hash is stored. It replaces any that has the name. */
  async issueNamed(name: string, scope: Scope, expiresAt: number | null): Promise<string> {
    const token = `named.${name}.${randomBytes(32).toString("base64url")}`;
    const stored: StoredToken = { hash: hashOf(token), scope, createdAt: Date.now(), expiresAt };
    await this.#core.engine.request("setRecord", { record: "token", name, value: JSON.stringify(stored) });
    return token;
  }

  /** Gives the named tokens, by name. */
  async list(): Promise<TokenInfo[]> {
    return (await this.#core.reader.records("token")).map(({ name, value }) => {
      const { scope, createdAt, expiresAt }: StoredToken = JSON.parse(value);
      return {
        name,
        ...(scope as Partial<TokenInfo>),
        createdAt: formatInstant(createdAt),
        expiresAt: expiresAt === null ? null : formatInstant(expiresAt),
      };
    });
  }

  /** Withdraws a named token, and says whether there was one. */
  withdraw(name: string): Promise<boolean> {
    return this.#core.engine.request("setRecord", { record: "token", name, value: null });
  }

  /** Gives what the token may do, or undefined if it is not one of this service's. Throws if it has expired. */
  async verify(token: string): Promise<Grant | undefined> {
    const id = hashOf(token);
    const name = NAMED_TOKEN.exec(token)?.[1];
    const claims = name === undefined ? this.#signedClaims(token) : await this.#storedClaims(name, id);
    if (!claims) return undefined;
    const { expiresAt, nonce: _nonce, ...scope } = claims;
    if (Date.now() < expiresAt) return { ...scope, id, name, expiresAt };
    const kind = scope.signalUrl ? "link" : scope.read?.includes("all") ? "watch token" : "token";
    const message = `The ${kind} expired at ${formatInstant(expiresAt)}; ask for a new one.`;
    throw new StepwellError("unauthorized", message);
  }

  /** Whether the named token of an earlier request has since been withdrawn or replaced, or has expired. */
  async hasLapsed({ name, id }: Grant): Promise<boolean> {
    return name !== undefined && ((await this.#storedClaims(name, id))?.expiresAt ?? 0) <= Date.now();
  }

  #signedClaims(token: string): Claims | undefined {
    const [, text = "", job, expiry, signature] = WATCH_TOKEN.exec(token) ?? [];
    if (!signature) return this.#signer.claimsOf(token);
    return this.#signer.verify(text, signature)
      ? { job, read: ["all"], expiresAt: Number(expiry) }
      : undefined;
  }

  async #storedClaims(name: string, tokenHash: string): Promise<Claims | undefined> {
    const [record] = await this.#core.reader.records("token", [name]);
    const stored: StoredToken | undefined = record && JSON.parse(record.value);
    if (!stored || !timingSafeEqual(Buffer.from(stored.hash), Buffer.from(tokenHash))) return undefined;
    return { ...stored.scope, expiresAt: stored.expiresAt ?? Infinity };
  }
}
