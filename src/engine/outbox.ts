import type { EventLines } from "../model/event.js";
import type { EngineToRunner } from "../model/messages/runner.js";
import type { EngineToServer, ServerToEngine } from "../model/messages/server.js";
import { COUNTER_NAMES, type CounterName } from "../model/stats.js";
import type { Channel } from "../platform/channel.js";
import { recordOf } from "../platform/record-of.js";
import type { Meters } from "./meters.js";
import type { RunnerThread } from "./runs.js";

/** All that a commit has to say, held until it is on disk. If it fails, nobody has heard a word of it. */
export class Outbox {
  readonly #counted = recordOf(COUNTER_NAMES, () => 0);
  readonly #events = new Map<string, EventLines>();
  readonly #toThreads: [RunnerThread, EngineToRunner][] = [];
  readonly #toServer: (() => EngineToServer)[] = [];
  readonly #actions: (() => void)[] = [];

  count(counter: CounterName): void {
    this.#counted[counter]++;
  }

  addEvents(id: string, lines: EventLines): void {
    this.#events.set(id, (this.#events.get(id) ?? "") + lines);
  }

  toThread(thread: RunnerThread, message: EngineToRunner): void {
    this.#toThreads.push([thread, message]);
  }

  /** The message is made when the commit is over, so that it shows how things stand in the end. */
  toServer(message: () => EngineToServer): void {
    this.#toServer.push(message);
  }

  afterwards(action: () => void): void {
    this.#actions.push(action);
  }

  release(server: Channel<EngineToServer, ServerToEngine>, meters: Meters): void {
    // Counters go first, so that they already include whatever a client is told.
    for (const name of COUNTER_NAMES)
      if (this.#counted[name] > 0) meters.counters[name].add(this.#counted[name]);
    for (const [thread, message] of this.#toThreads) thread.channel.send(message);
    for (const [id, lines] of this.#events) server.send({ kind: "events", id, lines });
    for (const message of this.#toServer) server.send(message());
    for (const action of this.#actions) action();
  }
}
