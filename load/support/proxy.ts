// Stands between nodes and a PostgreSQL on loopback, and fails as a network would.
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

/** One connection through the proxy. */
export class ProxiedConnection {
  /** Whether a node has begun a transaction of its engine on it. */
  isWriter = false;
  /** While set, all that is sent vanishes, and neither end learns that the other has closed. */
  isSilent = false;
  /** How long each packet takes. */
  delayMs = 0;
  /** Whether it is cut as soon as the server confirms a commit. */
  losesCommitReply = false;
  readonly #ends: [node: Socket, database: Socket];

  constructor(node: Socket, database: Socket, onRequest: (bytes: Buffer) => void) {
    this.#ends = [node, database];
    node.on("data", (bytes: Buffer) => {
      this.isWriter ||= bytes.includes("last_commit");
      onRequest(bytes);
    });
    database.on("data", (bytes: Buffer) => {
      if (this.losesCommitReply && bytes.includes("COMMIT\0")) this.cut();
    });
    this.#forward(node, database);
    this.#forward(database, node);
  }

  cut(): void {
    for (const socket of this.#ends) socket.destroy();
  }

  #forward(from: Socket, to: Socket): void {
    let last: Promise<unknown> = Promise.resolve();
    const inTurn = (deliver: () => unknown): void => {
      if (this.isSilent) return;
      last = Promise.all([last, this.delayMs > 0 && sleep(this.delayMs)]).then(deliver);
    };
    from.setNoDelay().on("error", () => {});
    from.on("data", (bytes: Buffer) => inTurn(() => to.write(bytes)));
    from.on("close", () => inTurn(() => to.end()));
  }
}

export class DatabaseProxy {
  /** The connections that a node has open. */
  readonly connections = new Set<ProxiedConnection>();
  /** Sees each new connection, before anything has passed through it. */
  onConnection: ((connection: ProxiedConnection) => void) | undefined;
  /** Sees each packet from a node, before it is passed on. */
  onRequest: ((connection: ProxiedConnection, bytes: Buffer) => void) | undefined;
  readonly #server: Server = createServer((node) => this.#accept(node));
  readonly #toDatabase = new Set<Socket>();
  #target: URL;

  static async start(target: string): Promise<DatabaseProxy> {
    const proxy = new DatabaseProxy(target);
    await once(proxy.#server.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  private constructor(target: string) {
    this.#target = new URL(target);
  }

  /** The target's URL, through the proxy. */
  get url(): string {
    const url = new URL(this.#target);
    url.port = String((this.#server.address() as AddressInfo).port);
    return url.href;
  }

  cutAll(): void {
    for (const connection of this.connections) connection.cut();
  }

  /** Cuts all connections, and each new one for so long. */
  async cutFor(ms: number): Promise<void> {
    this.onConnection = (connection) => connection.cut();
    this.cutAll();
    await sleep(ms);
    this.onConnection = undefined;
  }

  /** Cuts all connections, and leads new ones to another server. */
  switchTo(target: string): void {
    this.#target = new URL(target);
    this.cutAll();
  }

  close(): void {
    this.#server.close();
    this.cutAll();
    for (const socket of this.#toDatabase) socket.destroy();
  }

  #accept(node: Socket): void {
    const database = connect(Number(this.#target.port), "127.0.0.1");
    const connection = new ProxiedConnection(node, database, (bytes) => this.onRequest?.(connection, bytes));
    this.connections.add(connection);
    this.#toDatabase.add(database);
    node.on("close", () => this.connections.delete(connection));
    database.on("close", () => this.#toDatabase.delete(database));
    this.onConnection?.(connection);
  }
}
