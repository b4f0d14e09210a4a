import { spawn } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { afterAll, beforeAll, expect, vi } from "vitest";
import WebSocket from "ws";
import { bin, fixtureJobs, root } from "./paths.js";
import { afterThisTest, type Defer } from "./scratch.js";
import { freshStore, skipLease } from "./stores.js";

/** By default a service starts a thread for each core but one, and on a large machine many services run at once. */
const THREADS = availableParallelism() > 3 ? { STEPWELL_THREADS: "2" } : {};

export interface ServerOptions {
  jobs?: string;
  store?: string;
  flags?: string[];
  env?: Record<string, string>;
  /** On PostgreSQL, lets the lease of a killed process run its course. */
  keepsLease?: boolean;
  /** Makes the process the leader of a new process group. */
  hasOwnGroup?: boolean;
}

/** A real `stepwell serve` process on a free loopback port. */
export class Server {
  url = "";
  /** All that the current process has printed. */
  output = "";
  headers: Record<string, string> = {};
  process;
  /** Resolves with the exit code, or the signal that killed it. */
  exited: Promise<number | string>;

  constructor(public options: ServerOptions) {}

  /** Starts the process and does not wait for it. */
  launch(changes: ServerOptions = {}) {
    this.options = { ...this.options, ...changes };
    const { jobs = fixtureJobs, store, flags = [], env } = this.options;
    const command = [bin, "serve", "--port", "0", "--jobs", jobs, "--store", store, ...flags];
    const child = spawn(process.execPath, command, {
      cwd: root,
      detached: this.options.hasOwnGroup,
      env: { ...THREADS, ...process.env, ...env },
    });
    this.process = child;
    this.output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        if (this.process === child) this.output += text;
      });
    }
    this.exited = once(child, "close").then(async ([code, signal]) => {
      if (signal && !this.options.keepsLease) await skipLease(store, child.pid);
      return code ?? signal;
    });
    return this;
  }

  /** Resolves with the match once the process has printed `pattern`, and rejects if it ends first. */
  async printed(pattern: RegExp) {
    let hasExited = false;
    void this.exited.then(() => (hasExited = true));
    await vi.waitUntil(() => hasExited || pattern.test(this.output), { timeout: 30_000, interval: 10 });
    const match = pattern.exec(this.output);
    if (!match) throw new Error(`The server ended without printing ${pattern}:\n${this.output}`);
    return match;
  }

  async listening() {
    this.url = (await this.printed(/Listening on (http:[^"]+)/))[1];
    return this;
  }

  async start(changes?: ServerOptions) {
    await this.launch(changes).listening();
    await this.printed(/"msg":"Ready"/);
    return this;
  }

  kill(signal: NodeJS.Signals = "SIGKILL") {
    this.process?.kill(signal);
    return this.exited;
  }

  /** `kill -9`, and a new process on the same store. */
  async crash(changes?: ServerOptions) {
    await this.kill();
    await this.start(changes);
  }

  /** A body that is not text or bytes is sent as JSON. */
  async request(method: string, path: string, body?, headers = {}) {
    const isRaw = body === undefined || typeof body === "string" || body instanceof Uint8Array;
    const response = await fetch(this.url + path, {
      method,
      body: isRaw ? body : JSON.stringify(body),
      headers: { ...(isRaw ? {} : { "content-type": "application/json" }), ...this.headers, ...headers },
    });
    const text = await response.text();
    const isJson = response.headers.get("content-type")?.includes("json") && text !== "";
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  get(path: string, headers?) {
    return this.request("GET", path, undefined, headers);
  }

  post(path: string, body?, headers?) {
    return this.request("POST", path, body, headers);
  }

  /** Gives the new job's id. */
  async submit(type: string, input?, fields = {}) {
    const { status, body } = await this.post("/jobs", { type, input, ...fields });
    expect(status, body.detail).toBe(202);
    return body.id;
  }

  async job(id: string) {
    return (await this.get(`/jobs/${id}`)).body;
  }

  async stats() {
    return (await this.get("/stats")).body;
  }

  async reaches(id: string, state: string) {
    await expect.poll(async () => (await this.job(id)).state).toBe(state);
  }

  /** Gives the job once it has ended. */
  async ended(id: string) {
    const { body } = await this.get(`/jobs/${id}?wait=50s`);
    expect(body.finishedAt, JSON.stringify(body)).toEqual(expect.any(String));
    return body;
  }

  async run(type: string, input?, fields?) {
    return this.ended(await this.submit(type, input, fields));
  }

  async events(id: string) {
    const all = [];
    for (;;) {
      const { events } = (await this.get(`/jobs/${id}/events?after=${all.length}`)).body;
      if (events.length === 0) return all;
      all.push(...events);
    }
  }

  /** Opens a websocket. `closed` gives the close code, or the HTTP status if the upgrade was refused. */
  socket(path: string, options = {}) {
    const socket = new WebSocket(this.url.replace("http", "ws") + path, options);
    const frames = [];
    socket.on("message", (data) => frames.push(JSON.parse(String(data))));
    socket.on("error", () => {});
    const opened = new Promise((resolve) => socket.once("open", resolve));
    const closed = new Promise((resolve) => {
      socket.on("close", resolve);
      socket.on("unexpected-response", (request, response) => {
        resolve(response.statusCode);
        request.destroy();
      });
    });
    const send = (frame) =>
      opened.then(() => socket.send(typeof frame === "string" ? frame : JSON.stringify(frame)));
    return { socket, frames, opened, closed, send };
  }
}

/** A server that has not been started, on an empty store unless one is given. It is killed after the test. */
export async function newServer(options: ServerOptions = {}, defer = afterThisTest) {
  const server = new Server({ ...options, store: options.store ?? (await freshStore(defer)) });
  defer(() => server.kill());
  return server;
}

export async function startServer(options?: ServerOptions, defer?: Defer) {
  return (await newServer(options, defer)).start();
}

/** One server for all the tests of a file or a `describe`. */
export function sharedServer(options: ServerOptions = {}) {
  const server = new Server(options);
  const cleanUps = [];
  beforeAll(async () => {
    await server.start({ store: await freshStore((cleanUp) => cleanUps.push(cleanUp)) });
  });
  afterAll(async () => {
    await server.kill();
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  });
  return server;
}
