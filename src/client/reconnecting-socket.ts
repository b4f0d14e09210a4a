import { backOffMs } from "./back-off.js";

export type FeedStatus = "connecting" | "connected" | "disconnected" | "closed";

/** What is needed of a standard `WebSocket`. */
interface Socket {
  send(text: string): void;
  close(): void;
  addEventListener(type: "open" | "close" | "error", listener: () => void): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
}

interface SocketHandlers {
  onStatus(status: FeedStatus): void;
  onFrame(text: string): void;
  /** Asked when the socket has been quiet. It must send something that the service answers. */
  probe(): void;
}

// Scripts never see a websocket's pings, so a connection that died without a word has to be found by asking.
const QUIET_MS = 15_000;

async function socketClass(): Promise<new (url: string) => Socket> {
  // Node 20 has none of its own. The name is in a variable to keep bundlers from following it.
  const fallback = "undici";
  return (
    Reflect.get(globalThis, "WebSocket") ??
    (await import(/* webpackIgnore: true */ /* @vite-ignore */ fallback)).WebSocket
  );
}

/** A websocket that connects again whenever it is lost, until it is closed. */
export class ReconnectingSocket {
  status: FeedStatus = "connecting";
  readonly #url: string;
  readonly #handlers: SocketHandlers;
  #socket: Socket | undefined;
  #failures = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #quietPeriods = 0;

  constructor(url: string, handlers: SocketHandlers) {
    this.#url = url;
    this.#handlers = handlers;
    void this.#connect();
  }

  /** Dropped unless the socket is connected. */
  send(frame: object): void {
    if (this.status === "connected") this.#socket?.send(JSON.stringify(frame));
  }

  close(): void {
    this.#drop();
    this.#setStatus("closed");
  }

  async #connect(): Promise<void> {
    const WebSocket = await socketClass();
    if (this.status === "closed") return;
    const socket = new WebSocket(this.#url);
    this.#socket = socket;
    this.#quietPeriods = 0;
    this.#watchForSilence();
    socket.addEventListener("open", () => this.#socket === socket && this.#setStatus("connected"));
    socket.addEventListener("message", ({ data }) => {
      if (this.#socket !== socket) return;
      this.#failures = 0;
      this.#quietPeriods = 0;
      this.#handlers.onFrame(String(data));
    });
    for (const type of ["close", "error"] as const)
      socket.addEventListener(type, () => this.#socket === socket && this.#reconnect());
  }

  #watchForSilence(): void {
    this.#timer = setTimeout(() => {
      if (++this.#quietPeriods > 2) return this.#reconnect();
      if (this.#quietPeriods === 2) this.#handlers.probe();
      this.#watchForSilence();
    }, QUIET_MS);
  }

  #reconnect(): void {
    this.#drop();
    this.#timer = setTimeout(() => this.#connect(), backOffMs(this.#failures++));
    this.#setStatus("disconnected");
  }

  #drop(): void {
    const socket = this.#socket;
    this.#socket = undefined;
    clearTimeout(this.#timer);
    socket?.close();
  }

  #setStatus(status: FeedStatus): void {
    if (status === this.status) return;
    this.status = status;
    this.#handlers.onStatus(status);
  }
}
