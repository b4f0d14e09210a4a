// Wraps the store, so that commits fail when the simulation says, and those that take place go into the history.
import { isDeepStrictEqual } from "node:util";
import { parseEvents } from "../../src/model/event.js";
import type { JobRow } from "../../src/model/job.js";
import { taskIdOf } from "../../src/model/ticket.js";
import { decodeValue } from "../../src/model/value.js";
import type { Changes, Store, Transaction } from "../../src/store/store.js";
import type { TicketChanges } from "../../src/store/tickets.js";
import type { CommitRecord, History, Moment } from "./history.js";
import type { JobInput } from "./program.js";

/** The error of a commit that the simulation has made fail. */
export class InjectedFailure extends Error {}

export interface CommitHooks {
  /** Says whether the transaction that is about to commit fails, and if so whether it takes place all the same. */
  nextFailure(): "before" | "after" | undefined;
  /** Gives the conditions under which a commit takes place. */
  conditions(): Omit<CommitRecord, "tick" | "rows">;
  moment(): Moment;
}

function record(history: History, writes: Changes[], hooks: CommitHooks): void {
  const tick = history.tick();
  const rows = new Map<string, JobRow>();
  for (const { inserts, updates, pages, payloads } of writes) {
    for (const row of [...inserts, ...updates.map((update) => update.row)]) {
      const { id } = row;
      const input = payloads.find(({ jobId, kind }) => jobId === id && kind === "input")?.value ?? row.input;
      const job = history.jobs.get(id) ?? {
        id,
        input: decodeValue(input) as JobInput,
        tick,
        row,
        events: [],
      };
      history.jobs.set(id, job);
      rows.set(id, row);
      if (job.row.owner !== null && row.owner === null && row.state === "waiting") history.count("eviction");
      job.row = row;
      if (row.request === "cancel" || row.state === "cancelled") job.cancelledAt ??= tick;
      const paged = pages.flatMap(({ jobId, lines }) => (jobId === id ? lines : [])).join("");
      const lastSeq = job.events.at(-1)?.seq ?? 0;
      for (const event of parseEvents(paged + row.tail))
        if (event.seq > lastSeq) job.events.push({ ...event, tick });
    }
  }
  if (rows.size > 0) history.commits.push({ tick, rows: [...rows.values()], ...hooks.conditions() });
}

/** `started` has the tickets that are started now, each with its claim. Without a `moment`, the time is not known. */
function recordTickets(
  history: History,
  started: Map<string, string>,
  writes: TicketChanges[],
  moment?: Moment,
): void {
  for (const { tickets, deleted } of writes) {
    for (const id of deleted) started.delete(id);
    for (const { ticket } of tickets) {
      const { id, state, needs } = ticket;
      const isNew = started.get(id) !== taskIdOf(ticket);
      if (state === "started") started.set(id, taskIdOf(ticket));
      else started.delete(id);
      if (state === "started" && isNew && moment) history.ticketStarts.push({ ...moment, needs });
    }
  }
}

const startedTickets = new WeakMap<Store, Map<string, string>>();

/** Gives the store as the simulation's engine sees it. */
export function recordingStore(store: Store, history: History, hooks: CommitHooks): Store {
  const started = startedTickets.get(store) ?? new Map<string, string>();
  startedTickets.set(store, started);
  return {
    isShared: store.isShared,
    close: () => store.close(),
    async transact<Result>(node: string, work: (tx: Transaction) => Promise<Result>): Promise<Result> {
      const writes: Changes[] = [];
      const ticketWrites: TicketChanges[] = [];
      const began = hooks.moment();
      let failure: ReturnType<CommitHooks["nextFailure"]>;
      const result = await store.transact(node, async (tx) => {
        const write = tx.write.bind(tx);
        tx.write = (changes) => {
          writes.push(structuredClone(changes));
          return write(changes);
        };
        const { tickets } = tx;
        const writeTickets = tickets.write;
        tickets.write = (changes) => {
          ticketWrites.push(structuredClone(changes));
          return writeTickets.call(tickets, changes);
        };
        const result = await work(tx).finally(() => {
          tickets.write = writeTickets;
        });
        failure = hooks.nextFailure();
        if (failure === "before") throw new InjectedFailure("The commit did not take place.");
        return result;
      });
      record(history, writes, hooks);
      recordTickets(
        history,
        started,
        ticketWrites,
        isDeepStrictEqual(began, hooks.moment()) ? began : undefined,
      );
      if (failure === "after") throw new InjectedFailure("The commit's reply was lost.");
      return result;
    },
  };
}
