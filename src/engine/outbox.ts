import type { EventLines } from "../model/event.js";
import type { EngineToRunner } from "../model/messages/runner.js";
import type { EngineToServer, ServerToEngine } from "../model/messages/server.js";
import { COUNTER_NAMES, type CounterName } from "../model/stats.js";
import type { StreamLines } from "../model/stream.js";
import type { Channel } from "../platform/channel.js";
import { recordOf } from "../platform/record-of.js";
import type { Meters } from "./meters.js";
import type { RunnerThread } from "./runs.js";

/** Holds a commit's messages, counts and side effects until it is on disk. If it fails, they are all discarded. */
export class Outbox {
  readonly #counted = recordOf(COUNTER_NAMES, () => 0);
  readonly #events = new Map<string, EventLines>();
  readonly #streams = new Map<string, StreamLines>();
  readonly #toThreads: [RunnerThread, EngineToRunner][] = [];
  readonly #toServer: (() => EngineToServer)[] = [];
  readonly #actions: (() => void)[] = [];

  /** Adds one to a counter, on release. */
  count(counter: CounterName): void {
    this.#counted[counter]++;
  }

  /** Adds events for a job's watchers. Each job's go out as one message. */
  addEvents(id: string, lines: EventLines): void {
    this.#events.set(id, (this.#events.get(id) ?? "") + lines);
  }

  /** The same for entries of its stream. */
  addStreamLines(id: string, lines: StreamLines): void {
    this.#streams.set(id, (this.#streams.get(id) ?? "") + lines);
  }

  /** Adds a message for a coroutine thread. */
  toThread(thread: RunnerThread, message: EngineToRunner): void {
    this.#toThreads.push([thread, message]);
  }

  /** Adds a message for the HTTP thread. It is made on release, so that it shows the commit's final state. */
  toServer(message: () => EngineToServer): void {
    this.#toServer.push(message);
  }

  /** Adds an action to run on release, after the messages. */
  afterwards(action: () => void): void {
    this.#actions.push(action);
  }

  /** Applies and sends everything. Call it once, when the commit is on disk. */
  release(server: Channel<EngineToServer, ServerToEngine>, meters: Meters): void {
    // Counters go first, so that they already include whatever a response reports.
    for (const name of COUNTER_NAMES)
      if (this.#counted[name] > 0) meters.counters[name].add(this.#counted[name]);
    for (const [thread, message] of this.#toThreads) thread.channel.send(message);
    for (const [id, lines] of this.#streams) server.send({ kind: "stream", id, lines });
    for (const [id, lines] of this.#events) server.send({ kind: "events", id, lines });
    for (const message of this.#toServer) server.send(message());
    for (const action of this.#actions) action();
  }
}
