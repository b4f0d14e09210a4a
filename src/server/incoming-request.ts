import { IncomingMessage } from "node:http";

/**
 * A request that counts as an upgrade only if it asks for a websocket. Once a server takes websockets, Node hands it
 * every request that has an `Upgrade` header, without its body, and Java's HTTP client and `curl --http2` offer `h2c`
 * with each request.
 */
export class IncomingRequest extends IncomingMessage {
  // Not a field, which would be set only after the base class has used it.
  declare private wantsUpgrade: boolean;

  /** Node reads this to decide whether to treat the request as an upgrade. */
  get upgrade(): boolean {
    return this.wantsUpgrade && this.method === "GET" && this.headers.upgrade?.toLowerCase() === "websocket";
  }

  set upgrade(wanted: boolean) {
    this.wantsUpgrade = wanted;
  }
}
