import WebSocket from "ws";
import { isFinal } from "../../src/model/job.js";
import type { Deployment } from "./deployment.js";
import type { Violations } from "./violations.js";

const RECONNECT_MS = 50;
const HANDSHAKE_MS = 5000;

/** Follows jobs on `/events`. When the connection breaks, it reconnects and resumes after the last event seen. */
export class ResumingWatcher {
  /** Each job's events or stream entries, as they came. */
  readonly seen = new Map<string, string[]>();
  readonly #unfinished = new Set<string>();
  readonly #deployment: Deployment;
  readonly #violations: Violations;
  readonly #subject: "job" | "stream";
  #socket: WebSocket;
  #isClosed = false;

  constructor(deployment: Deployment, violations: Violations, subject: "job" | "stream" = "job") {
    this.#subject = subject;
    this.#deployment = deployment;
    this.#violations = violations;
    this.#socket = this.#connect();
  }

  /** Whether a followed job has not ended. */
  get isWaiting(): boolean {
    return this.#unfinished.size > 0;
  }

  /** Subscribes to a job's events or its stream, from the first. */
  follow(job: string): void {
    this.seen.set(job, []);
    this.#unfinished.add(job);
    if (this.#socket.readyState === WebSocket.OPEN) this.#subscribe(job);
  }

  /** Closes the socket, and records a violation for each job whose end it has not seen. */
  close(): void {
    this.#isClosed = true;
    this.#socket.terminate();
    for (const job of this.#unfinished) this.#violations.add("A watcher never saw a job's end", job);
  }

  #connect(): WebSocket {
    const url = `${this.#deployment.url().replace("http", "ws")}/events`;
    return (
      new WebSocket(url, { handshakeTimeout: HANDSHAKE_MS })
        .on("open", () => {
          for (const job of this.#unfinished) this.#subscribe(job);
        })
        .on("message", (frame) => this.#onFrame(String(frame)))
        // "close" follows.
        .on("error", () => {})
        .on("close", () =>
          setTimeout(() => {
            if (!this.#isClosed) this.#socket = this.#connect();
          }, RECONNECT_MS),
        )
    );
  }

  #subscribe(job: string): void {
    this.#socket.send(
      JSON.stringify({ op: "subscribe", [this.#subject]: job, after: this.seen.get(job)?.length }),
    );
  }

  #onFrame(frame: string): void {
    const { op, code, stream, job = stream, seq, end, event = end } = JSON.parse(frame);
    if (code === "unavailable") this.#socket.terminate();
    else if (op === "error") {
      this.#violations.add("A watcher was refused", frame);
      this.#unfinished.delete(job);
    }
    if (op !== undefined) return;
    const events = this.seen.get(job) ?? [];
    if (seq !== events.length + 1)
      this.#violations.add("A watcher saw a gap or a repeat", `${job}: ${seq} after ${events.length}`);
    events.push(frame);
    if (isFinal(event)) this.#unfinished.delete(job);
  }
}
