import { once } from "node:events";
import WebSocket from "ws";
import { isFinal } from "../../src/model/job.js";

/** A websocket on `/events` that follows jobs and notes whatever is not the very next event. */
export class Watcher {
  readonly violations: string[] = [];
  events = 0;
  readonly #socket: WebSocket;
  /** The last `seq` of each job that has not ended. */
  readonly #following = new Map<string, number>();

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

  get isWaiting(): boolean {
    return this.#following.size > 0 && this.#socket.readyState === WebSocket.OPEN;
  }

  follow(job: string): void {
    this.#following.set(job, 0);
    this.#socket.send(JSON.stringify({ op: "subscribe", job }));
  }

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
