import type { IssuedToken, TokenInfo, TokenRequest } from "../model/token.js";
import { toJson } from "./json.js";
import type { Transport } from "./transport.js";

/** `client.tokens`: makes scoped tokens, and lists and withdraws the named ones. */
export class TokensApi {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /**
   * Makes a token that may do only what the fields name.
   *
   * @example const { token } = await client.tokens.create({ job: id, read: ["stream"], cancel: true });
   */
  async create(request: TokenRequest): Promise<IssuedToken> {
    // A first send that arrived after its repeat would replace the named token that the repeat had given.
    const isUnrepeatable = request.name !== undefined;
    return this.#transport.json({ method: "POST", path: ["tokens"], body: toJson(request), isUnrepeatable });
  }

  /** What each named token may do. The tokens themselves are not stored. */
  async list(): Promise<TokenInfo[]> {
    return (await this.#transport.json<{ tokens: TokenInfo[] }>({ method: "GET", path: ["tokens"] })).tokens;
  }

  /** Withdraws a named token on every node. Throws `not_found` if there is none. */
  async delete(name: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["tokens", name], isUnrepeatable: true });
  }
}
