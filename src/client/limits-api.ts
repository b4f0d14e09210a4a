import type { LimitInfo, LimitRequest } from "../model/worker-wire.js";
import { toJson } from "./json.js";
import type { Transport } from "./transport.js";

/** `client.limits`: lists, sets and deletes limits on steps. */
export class LimitsApi {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** The limits, by name, each with its use. */
  async list(): Promise<LimitInfo[]> {
    return (await this.#transport.json<{ limits: LimitInfo[] }>({ method: "GET", path: ["limits"] })).limits;
  }

  /**
   * Makes a limit or overrides the set-up's, at once.
   *
   * @example await client.limits.put("openai", { concurrency: 5, rateLimit: { limit: 500, per: "1m" } });
   */
  async put(name: string, limit: LimitRequest): Promise<LimitInfo> {
    return this.#transport.json({ method: "PUT", path: ["limits", name], body: toJson(limit) });
  }

  /** Undoes `put`, so that the set-up's limit holds again if there is one. Throws `not_found` if none was put. */
  async delete(name: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["limits", name], isUnrepeatable: true });
  }
}
