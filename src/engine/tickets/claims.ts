import { randomUUID } from "node:crypto";
import type { Command } from "../../model/messages/server.js";
import { type ClaimedTask, type Ticket, taskIdOf, taskJson } from "../../model/ticket.js";
import { respond } from "../commands/respond.js";
import type { Allowances } from "./allowances.js";
import { start } from "./attempts.js";
import type { Desk } from "./desk.js";

/** About the most that one commit hands out of one queue's inputs. */
const MAX_LENGTH = 8 * 1024 * 1024;

interface Taker {
  worker: string | null;
  count: number;
  tickets: Ticket[];
}

/** Gives when something next happens to a ticket that a worker has: its lease ends, or its time is up. */
export function dueAtOf({ claim, remote }: Ticket): number | null {
  return claim ? Math.min(claim.leaseEndsAt, claim.at + (remote?.timeoutMs ?? Infinity)) : null;
}

/** The claims of one commit, and the tasks that they get. */
export class Claims {
  readonly #desk: Desk;
  readonly #commands: { command: Command<"claimTasks">; takers: Taker[] }[];
  /** For each queue: those who want more, in order, how many they want in all, and how much they have got. */
  readonly #queues = new Map<string, { takers: Taker[]; demand: number; length: number }>();

  constructor(desk: Desk, commands: Command<"claimTasks">[]) {
    this.#desk = desk;
    this.#commands = commands.map((command) => ({
      command,
      takers: command.takers.map((taker) => ({ ...taker, tickets: [] })),
    }));
    for (const { command, takers } of this.#commands) {
      const queue = this.#queues.get(command.queue) ?? { takers: [], demand: 0, length: 0 };
      this.#queues.set(command.queue, queue);
      for (const taker of takers) {
        queue.takers.push(taker);
        queue.demand += taker.count;
      }
    }
  }

  /** The queues that are asked for. */
  get queues(): string[] {
    return [...this.#queues.keys()];
  }

  /** Gives how many more tasks of the queue are wanted. */
  demand(name: string): number {
    const queue = this.#queues.get(name);
    return queue && queue.length < MAX_LENGTH ? queue.demand : 0;
  }

  /** Gives a task to the next taker of its queue. Takers take turns, so that a few tasks spread over the workers. */
  give(ticket: Ticket, allowances: Allowances): void {
    const { now, node } = this.#desk.commit;
    const queue = this.#queues.get(ticket.remote?.queue ?? "");
    const taker = queue?.takers.shift();
    if (!queue || !taker || !ticket.remote)
      throw new Error("A task was handed out that nobody had asked for.");
    if (taker.tickets.push(ticket) < taker.count) queue.takers.push(taker);
    queue.demand--;
    queue.length += ticket.size;
    const leaseEndsAt = now + ticket.remote.leaseMs;
    // Unlike `randomBytes`, this draws from a buffer. Both its ends are random throughout.
    const uuid = randomUUID();
    const nonce = uuid.slice(0, 8) + uuid.slice(-8);
    ticket.claim = {
      nonce,
      worker: taker.worker,
      at: now,
      contactAt: now,
      node: node.id,
      leaseEndsAt,
      chunks: 0,
    };
    start(this.#desk, allowances, ticket, dueAtOf(ticket));
  }

  /** Responds to every claim. */
  async respond(): Promise<void> {
    const ids = this.#commands.flatMap(({ takers }) =>
      takers.flatMap(({ tickets }) => tickets.map(({ id }) => id)),
    );
    const stored = ids.length > 0 ? await (await this.#desk.store()).values(ids) : [];
    const values = new Map(stored.map((each) => [each.id, each]));
    for (const { command, takers } of this.#commands) {
      const tasks = takers.map(({ tickets }) =>
        tickets.map(
          (ticket): ClaimedTask => ({
            id: taskIdOf(ticket),
            json: taskJson(ticket, values.get(ticket.id) ?? {}),
          }),
        ),
      );
      respond(this.#desk.commit, command, () => tasks);
    }
  }
}
