import { once } from "node:events";
import WebSocket from "ws";
import { isFinal } from "../../src/model/job.js";

/** Follows jobs over a websocket on `/events`, and records a violation for each event that is out of sequence. */
export class Watcher {
  readonly violations: string[] = [];
  events = 0;
  readonly #socket: WebSocket;
  /** The last `seq` of each job that has not ended. */
  readonly #following = new Map<string, number>();

  /** Opens a websocket to the service at `url`. */
  static async connect(url: string, headers: Record<string, string>): Promise<Watcher> {
    const socket = new WebSocket(`${url.replace("http", "ws")}/events`, { headers });
    await once(socket, "open");
    return new Watcher(socket);
  }

  private constructor(socket: WebSocket) {
    this.#socket = socket;
    socket.on("message", (frame) => this.#check(JSON.parse(String(frame))));
    socket.on("error", (error) => this.violations.push(`A watcher's socket failed: ${error.message}`));
  }

  /** Whether the socket is open and a followed job has not ended. */
  get isWaiting(): boolean {
    return this.#following.size > 0 && this.#socket.readyState === WebSocket.OPEN;
  }

  /** Subscribes to a job's events, from the first. */
  follow(job: string): void {
    this.#following.set(job, 0);
    this.#socket.send(JSON.stringify({ op: "subscribe", job }));
  }

  /** Closes the socket, and records a violation for each job whose end it has not seen. */
  close(): void {
    for (const job of this.#following.keys())
      this.violations.push(`A watcher never saw the end of job ${job}.`);
    this.#socket.close();
  }

  #check(frame: { op?: string; job: string; seq: number; event: string }): void {
    const { op, job, seq, event } = frame;
    if (op === "error") this.violations.push(`A watcher was refused: ${JSON.stringify(frame)}`);
    if (op !== undefined) return;
    const last = this.#following.get(job);
    if (last !== seq - 1)
      this.violations.push(`A watcher got event ${seq} of job ${job} after ${last ?? "its end"}.`);
    this.events++;
    if (isFinal(event)) this.#following.delete(job);
    else this.#following.set(job, seq);
  }
}
