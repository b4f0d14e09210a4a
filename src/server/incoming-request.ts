import { IncomingMessage } from "node:http";

/**
 * Once a server takes websockets, Node hands it every request that has an `Upgrade` header, without its body.
 * Java's HTTP client and `curl --http2` offer `h2c` with each request. This makes theirs ordinary ones.
 */
export class IncomingRequest extends IncomingMessage {
  // Not a field, which would be set only after the base class has used it.
  declare private wantsUpgrade: boolean;

  get upgrade(): boolean {
    return this.wantsUpgrade && this.method === "GET" && this.headers.upgrade?.toLowerCase() === "websocket";
  }

  set upgrade(wanted: boolean) {
    this.wantsUpgrade = wanted;
  }
}
