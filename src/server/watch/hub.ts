import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import type { WebSocket } from "@fastify/websocket";
import { jobNotFound } from "../../model/errors.js";
import type { JobRow } from "../../model/job.js";
import type { WatchUpdate } from "../../model/messages/server.js";
import { systemClock } from "../../platform/clock.js";
import type { StoreReader } from "../../store/reader.js";
import type { EngineClient } from "../engine-client.js";
import { EventStreamConnection, SocketConnection, type WatcherConnection } from "./connection.js";
import { type Followed, LOGS, type LogName } from "./logs.js";
import { Multiplexer } from "./multiplexer.js";
import { Subscription, type SubscriptionEnd } from "./subscription.js";
import { Topics } from "./topics.js";

/** How long after the hub's close a watcher that does not read may keep its connection. */
const LINGER_MS = 500;

type Waiter = (outcome: JobRow | "gone" | "not yet") => void;

/** Everybody on this node who is interested in one job. */
interface JobListeners extends Record<LogName, Set<Subscription>> {
  waiters: Set<Waiter>;
}

function cutOffSoon(stream: Writable): void {
  const timeout = setTimeout(() => stream.destroy(), LINGER_MS).unref();
  stream.once("close", () => clearTimeout(timeout));
}

/** Passes the engine's updates on to watchers, and to requests that wait for a job's end. */
export class Hub {
  readonly topics: Topics;
  /** Gives the id of the job that an id leads to. Only that of a submission from SQL leads to another. */
  readonly resolveId: (id: string) => string | Promise<string>;
  readonly #engine: EngineClient;
  readonly #reader: StoreReader;
  readonly #listeners = new Map<string, JobListeners>();
  readonly #watchers = new Set<WatcherConnection>();
  /** The streams of all watchers, also of those that are closed and have yet to take their last bytes. */
  readonly #streams = new Set<Writable>();
  #isClosed = false;

  constructor(engine: EngineClient, reader: StoreReader, resolveId: Hub["resolveId"] = (id) => id) {
    this.resolveId = resolveId;
    this.#engine = engine;
    this.#reader = reader;
    this.topics = new Topics(engine);
    engine.onWatchUpdate = (update) => this.#take(update);
  }

  /** The number of open websockets and event streams. */
  get watchers(): number {
    return this.#watchers.size;
  }

  /** Sends a job's log to its end. Returns a function that stops it early. */
  subscribe(
    followed: Followed,
    watcher: WatcherConnection,
    onEnd: (end: SubscriptionEnd) => void,
  ): () => void {
    const { jobId, log } = followed;
    const stop = (): void => {
      subscription.stop();
      stopListening();
      this.#change(jobId, (listeners) => listeners[log].delete(subscription));
    };
    const subscription = new Subscription(followed, watcher, this.#reader, (end) => {
      stop();
      onEnd(end);
    });
    const stopListening = watcher.onClose(stop);
    // The engine replies to the watch with the log's latest `seq`, which covers what this first read misses.
    this.#change(jobId, (listeners) => listeners[log].add(subscription));
    subscription.catchUp();
    return stop;
  }

  /** Sends a job's log over a websocket, and then closes it. */
  followOnSocket(followed: Followed, socket: WebSocket, connection: Writable): void {
    this.#follow(followed, new SocketConnection(socket, connection));
  }

  /** Sends a job's log as server-sent events, and then ends the response. */
  followOnResponse(followed: Followed, response: ServerResponse): void {
    this.#follow(followed, new EventStreamConnection(response));
  }

  /** Serves a websocket whose client subscribes to any number of jobs and topics. */
  multiplex(socket: WebSocket, connection: Writable): void {
    const watcher = new SocketConnection(socket, connection);
    this.#connect(watcher);
    new Multiplexer(watcher, this, this.#reader).listen(socket);
  }

  /** Gives the job once it has ended, or undefined when the time is up or the client has left. */
  waitForEnd(id: string, ms: number, client: NodeJS.EventEmitter): Promise<JobRow | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      const giveUp = (): void => waiter("not yet");
      const cancelAlarm = systemClock.alarm(systemClock.now() + ms, giveUp);
      const waiter: Waiter = (outcome) => {
        cancelAlarm();
        client.off("close", giveUp);
        this.#change(id, ({ waiters }) => waiters.delete(waiter));
        if (outcome === "gone") reject(jobNotFound(id));
        else resolve(outcome === "not yet" ? undefined : outcome);
      };
      client.on("close", giveUp);
      this.#change(id, ({ waiters }) => waiters.add(waiter));
    });
  }

  /** Pings every watcher, and closes those that have stopped responding. Call it periodically. */
  keepAlive(): void {
    for (const watcher of this.#watchers) watcher.keepAlive();
  }

  /** Closes every watcher and ends every wait, for shutdown. Later ones are ended at once. */
  close(): void {
    this.#isClosed = true;
    for (const watcher of this.#watchers) watcher.close("shutdown");
    for (const stream of this.#streams) cutOffSoon(stream);
    for (const { waiters } of this.#listeners.values()) for (const waiter of waiters) waiter("not yet");
  }

  #connect(watcher: WatcherConnection): void {
    this.#watchers.add(watcher);
    watcher.onClose(() => this.#watchers.delete(watcher));
    const { stream } = watcher;
    if (!stream.destroyed) this.#streams.add(stream.once("close", () => this.#streams.delete(stream)));
    if (!this.#isClosed) return;
    watcher.close("shutdown");
    cutOffSoon(stream);
  }

  #follow(followed: Followed, watcher: WatcherConnection): void {
    this.#connect(watcher);
    this.subscribe(followed, watcher, (end) => watcher.close(end));
  }

  #change(id: string, change: (listeners: JobListeners) => void): void {
    const listeners = this.#listeners.get(id) ?? { events: new Set(), stream: new Set(), waiters: new Set() };
    const { events, stream, waiters } = listeners;
    const before = events.size + stream.size + waiters.size;
    const [hadEvents, hadStream] = [events.size > 0, stream.size > 0];
    change(listeners);
    const after = events.size + stream.size + waiters.size;
    if (after > 0) this.#listeners.set(id, listeners);
    else this.#listeners.delete(id);
    const wantsStream = stream.size > 0;
    if (after > before || after === 0 || hadEvents !== events.size > 0 || hadStream !== wantsStream) {
      const interest = events.size > 0 ? "events" : after > 0 ? "end" : "none";
      this.#engine.watch({ kind: "watch", id, interest, wantsStream: wantsStream || undefined });
    }
  }

  #take(update: WatchUpdate): void {
    if (update.kind === "states") {
      this.topics.publishStates(update.changes);
      return;
    }
    const listeners = this.#listeners.get(update.kind === "ended" ? update.row.id : update.id);
    if (!listeners) return;
    switch (update.kind) {
      case "events":
      case "stream": {
        const frames = LOGS[update.kind].toFrames(update.id, update.lines, 0);
        for (const subscription of listeners[update.kind]) subscription.offer(frames);
        break;
      }
      case "advanced":
        for (const subscription of listeners.events) subscription.advanceTo(update.events);
        for (const subscription of listeners.stream) subscription.advanceTo(update.stream);
        break;
      case "ended":
      case "gone":
        for (const subscription of listeners.events) subscription.catchUp();
        for (const subscription of listeners.stream) subscription.catchUp();
        for (const waiter of listeners.waiters) waiter(update.kind === "ended" ? update.row : "gone");
        break;
      default:
        update satisfies never;
    }
  }
}
