import type { ServerResponse } from "node:http";
import type { Writable } from "node:stream";
import type { WebSocket } from "@fastify/websocket";
import { jobNotFound } from "../../model/errors.js";
import type { JobRow } from "../../model/job.js";
import type { WatchUpdate } from "../../model/messages/server.js";
import { systemClock } from "../../platform/clock.js";
import type { StoreReader } from "../../store/store.js";
import type { EngineClient } from "../engine-client.js";
import { EventStreamConnection, SocketConnection, type WatcherConnection } from "./connection.js";
import { Multiplexer } from "./multiplexer.js";
import { Subscription, type SubscriptionEnd, toFrames, type View } from "./subscription.js";
import { Topics } from "./topics.js";

/** How long after the hub's close a watcher that does not read may keep its connection. */
const LINGER_MS = 500;

type Waiter = (outcome: JobRow | "gone" | "not yet") => void;

/** Everybody on this node who is interested in one job. */
interface JobListeners {
  subscriptions: Set<Subscription>;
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

  /** Sends the job's events after `after`, to its last. Returns a function that stops it early. */
  subscribe(
    id: string,
    after: number,
    watcher: WatcherConnection,
    onEnd: (end: SubscriptionEnd) => void,
    view?: View,
  ): () => void {
    const stop = (): void => {
      subscription.stop();
      stopListening();
      this.#change(id, ({ subscriptions }) => subscriptions.delete(subscription));
    };
    const subscription = new Subscription(
      id,
      after,
      watcher,
      this.#reader,
      (end) => {
        stop();
        onEnd(end);
      },
      view,
    );
    const stopListening = watcher.onClose(stop);
    // The engine replies to the watch with the job's latest `seq`, which covers events that this first read misses.
    this.#change(id, ({ subscriptions }) => subscriptions.add(subscription));
    subscription.catchUp();
    return stop;
  }

  /** Sends one job's events over a websocket, and then closes it. */
  followJob(id: string, after: number, socket: WebSocket, connection: Writable): void {
    this.#follow(id, after, new SocketConnection(socket, connection));
  }

  /** Sends one job's events as server-sent events, and then ends the response. */
  streamJob(id: string, after: number, response: ServerResponse): void {
    this.#follow(id, after, new EventStreamConnection(response));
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

  #follow(id: string, after: number, watcher: WatcherConnection): void {
    this.#connect(watcher);
    this.subscribe(id, after, watcher, (end) => watcher.close(end));
  }

  #change(id: string, change: (listeners: JobListeners) => void): void {
    const listeners = this.#listeners.get(id) ?? { subscriptions: new Set(), waiters: new Set() };
    const { subscriptions, waiters } = listeners;
    const before = subscriptions.size + waiters.size;
    change(listeners);
    const after = subscriptions.size + waiters.size;
    if (after > 0) this.#listeners.set(id, listeners);
    else this.#listeners.delete(id);
    if (after > before || subscriptions.size === 0) {
      this.#engine.watch({
        kind: "watch",
        id,
        interest: subscriptions.size > 0 ? "events" : after > 0 ? "end" : "none",
      });
    }
  }

  #take(update: WatchUpdate): void {
    if (update.kind === "states") {
      this.topics.publishStates(update.changes);
      return;
    }
    const listeners = this.#listeners.get(update.kind === "ended" ? update.row.id : update.id);
    if (!listeners) return;
    const { subscriptions, waiters } = listeners;
    switch (update.kind) {
      case "events": {
        const frames = toFrames(update.id, update.lines);
        for (const subscription of subscriptions) subscription.offer(frames);
        break;
      }
      case "advanced":
        for (const subscription of subscriptions) subscription.advanceTo(update.lastSeq);
        break;
      case "ended":
      case "gone":
        for (const subscription of subscriptions) subscription.catchUp();
        for (const waiter of waiters) waiter(update.kind === "ended" ? update.row : "gone");
        break;
      default:
        update satisfies never;
    }
  }
}
