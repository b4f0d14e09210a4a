import { backOffMs } from "./back-off.js";

/** A feed is `connecting` at first, `disconnected` while it tries to reconnect, and `closed` after `close`. */
export type FeedStatus = "connecting" | "connected" | "disconnected" | "closed";

/** What is needed of a standard `WebSocket`. */
interface Socket {
  /** Sends one text frame. */
  send(text: string): void;
  /** Closes the connection, or abandons the attempt to make it. */
  close(): void;
  /** Listens for changes of the connection. `close` and `error` both mean that it is lost. */
  addEventListener(type: "open" | "close" | "error", listener: () => void): void;
  /** Listens for incoming frames. */
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
}

interface SocketHandlers {
  /** Called on each change of status. Subscribe again on `connected`. */
  onStatus(status: FeedStatus): void;
  /** Called with each incoming frame, unparsed. */
  onFrame(text: string): void;
  /** Called when the socket has been quiet. It must send something that the service responds to. */
  probe(): void;
}

// Scripts never see a websocket's pings, so a silently dead connection has to be found with a probe.
const QUIET_MS = 15_000;

async function socketClass(): Promise<new (url: string) => Socket> {
  // Node 20 has none of its own. The name is in a variable to keep bundlers from following it.
  const fallback = "undici";
  return (
    Reflect.get(globalThis, "WebSocket") ??
    (await import(/* webpackIgnore: true */ /* @vite-ignore */ fallback)).WebSocket
  );
}

/** A websocket that reconnects, with back-off, whenever it is lost or stays silent, until it is closed. */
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

  /** Sends a frame as JSON. It is dropped unless the socket is connected. */
  send(frame: object): void {
    if (this.status === "connected") this.#socket?.send(JSON.stringify(frame));
  }

  /** Closes the socket and stops reconnecting. */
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
