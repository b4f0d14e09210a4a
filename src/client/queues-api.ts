import type { QueueInfo } from "../model/worker-wire.js";
import type { Transport } from "./transport.js";

/** `client.queues`: the queues of remote tasks. `client.work` does their tasks. */
export class QueuesApi {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** The queues that have tasks or workers, by name. */
  async list(): Promise<QueueInfo[]> {
    return (await this.#transport.json<{ queues: QueueInfo[] }>({ method: "GET", path: ["queues"] })).queues;
  }
}
