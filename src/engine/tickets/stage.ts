// The stage of a commit that deals with tickets: see model/ticket.ts. It runs only when there is something to do.

import type { StepwellError } from "../../model/errors.js";
import type { PermitAnswer } from "../../model/messages/runner.js";
import { encodeRefusal } from "../../model/refusal.js";
import { type Ticket, ticketIdOf } from "../../model/ticket.js";
import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";
import { deliverJobMessages } from "../job-messages.js";
import type { RunHandle } from "../runs.js";
import { Allowances } from "./allowances.js";
import { holdBack, issue, LINGER_MS, sendOutcome, start } from "./attempts.js";
import { Claims } from "./claims.js";
import { Desk } from "./desk.js";
import { expireTickets } from "./expiry.js";
import { followJob, withdraw } from "./follow-job.js";
import { HandOut, type Recipients } from "./hand-out.js";
import { FREE, heldByLimit, keyOfHeldPlace, LIMITED, limitedPrefix } from "./places.js";
import { shortenWindows } from "./windows.js";
import { TicketWork } from "./work.js";
import { takeWorkerReport, ticketIdIn } from "./worker-reports.js";

class Stage implements Recipients {
  readonly #commit: Commit;
  readonly #work: TicketWork;
  readonly #desk: Desk;
  readonly #allowances: Allowances;
  readonly #claims: Claims;
  /** By their tickets' ids, the steps that ask in this commit and have no answer yet. */
  readonly #asking = new Map<string, { run: RunHandle; step: string }>();
  readonly #readyQueues = new Set<string>();

  constructor(commit: Commit, work: TicketWork) {
    this.#commit = commit;
    this.#work = work;
    this.#desk = new Desk(commit);
    this.#allowances = new Allowances(this.#desk);
    this.#claims = new Claims(this.#desk, work.claims);
  }

  /** `isDue` says that time has passed, or that another node may have changed anything. */
  async run(isDue: boolean): Promise<void> {
    const [commit, desk] = [this.#commit, this.#desk];
    await this.#lock();
    await this.#applyWork();
    await shortenWindows(desk, this.#allowances, this.#work.changedLimits);
    if (isDue) await expireTickets(desk);
    const hasChanged = desk.areLimitsAffected || desk.filledQueues.size > 0;
    const isFinished = await this.#handOut(isDue);
    await this.#claims.respond();
    for (const id of this.#asking.keys()) this.#answer(id, "waiting");

    const store = await desk.store();
    if (isDue) for (const place of await store.places(FREE)) this.#readyQueues.add(place.slice(FREE.length));
    const queues = [...new Set([...this.#readyQueues, ...desk.filledQueues])];
    if (queues.length > 0) commit.outbox.toServer(() => ({ kind: "tasksReady", queues }));
    if (hasChanged && commit.hasWritten) commit.hints.add("tickets");
    if (!isFinished) commit.node.wake("tickets");
    if (this.#allowances.hasMetBusyLimit) commit.node.wake("tickets", commit.now + BUSY_PAUSE_MS);
    if (!isDue && !desk.areLimitsAffected) return;
    const { tickets, permits } = await store.nextDue();
    const dueAt = Math.min(tickets ?? Infinity, permits ?? Infinity);
    // What is still due may be another node's to deal with.
    commit.node.wake(
      "tickets",
      dueAt <= commit.now && commit.tx.cluster ? commit.now + BUSY_PAUSE_MS : dueAt,
    );
  }

  demand(queue: string): number {
    return this.#claims.demand(queue);
  }

  offer(queue: string): boolean {
    const { deps, node } = this.#commit;
    this.#readyQueues.add(queue);
    return [deps.types, ...node.peers].some(({ workers }) => Object.hasOwn(workers, queue));
  }

  grant(ticket: Ticket): void {
    if (ticket.remote) this.#claims.give(ticket, this.#allowances);
    else if (this.#asking.has(ticket.id)) this.#startHere(ticket);
    else {
      for (const need of ticket.needs) this.#desk.addPermit(need, "reserved", { ticket: ticket.id });
      this.#desk.move(ticket, "granted", this.#commit.now + LINGER_MS);
      this.#commit.sendToJob(ticket.jobId, { kind: "permits", step: ticket.step });
    }
  }

  refuse(ticket: Ticket, fault: StepwellError): void {
    const error = encodeRefusal(fault, ticket.name);
    this.#desk.remove(ticket);
    if (ticket.remote) sendOutcome(this.#desk, ticket, { error });
    else if (this.#asking.has(ticket.id)) this.#answer(ticket.id, { error });
    else this.#commit.sendToJob(ticket.jobId, { kind: "permits", step: ticket.step });
  }

  async #lock(): Promise<void> {
    const { asks, remote, ended, reports, jobs } = this.#work;
    const ids = [
      ...asks.map(({ run, request }) => ticketIdOf(run.job.row.id, request.step, request.attempt)),
      ...ended.map(({ id }) => id),
      ...reports.map(({ report }) => ticketIdIn(report)),
    ];
    const jobIds = [...jobs.keys()].map(({ row }) => row.id);
    if (ids.length + jobIds.length > 0) this.#desk.adopt(await this.#commit.tx.tickets.lock(ids, jobIds));
    const requests = [...this.#desk.all(), ...[...asks, ...remote].map(({ request }) => request)];
    await this.#allowances.define(requests.flatMap(({ needs }) => needs.map(({ name }) => name)));
  }

  async #applyWork(): Promise<void> {
    const desk = this.#desk;
    const { remote, ended, jobs, asks, reports, changedLimits } = this.#work;
    for (const { job, request } of remote) this.#refuseIfFaulty(issue(desk, job, request, request));
    for (const { id, holdBackMs } of ended) {
      const ticket = desk.get(id);
      if (ticket && holdBackMs) holdBack(desk, this.#allowances, ticket, holdBackMs);
      if (ticket) withdraw(desk, ticket);
    }
    const byId = new Map([...jobs].map(([{ row }, hasLostRun]) => [row.id, { row, hasLostRun }]));
    for (const ticket of byId.size > 0 ? desk.all() : []) {
      const job = byId.get(ticket.jobId);
      if (job) followJob(desk, ticket, job.row, job.hasLostRun);
    }
    const dropped = new Set(ended.map(({ id }) => id));
    for (const { run, request } of asks) {
      const id = ticketIdOf(run.job.row.id, request.step, request.attempt);
      if (run.job.run !== run || dropped.has(id)) continue;
      this.#asking.set(id, { run, step: request.step });
      const ticket = desk.get(id) ?? issue(desk, run.job, request);
      if (ticket.state === "granted") this.#startHere(ticket);
      else this.#refuseIfFaulty(ticket);
    }
    for (const command of reports) await takeWorkerReport(desk, this.#allowances, command);
    for (const name of changedLimits) {
      desk.areLimitsAffected = true;
      const places = await (await desk.store()).places(heldByLimit(name));
      for (const key of new Set(places.map(keyOfHeldPlace))) desk.recheck({ name, key });
    }
  }

  /** Gives false if there is more to hand out than one commit should. */
  async #handOut(isDue: boolean): Promise<boolean> {
    const desk = this.#desk;
    const { queues } = this.#claims;
    const handOut = new HandOut(desk, this.#allowances, this);
    const store = await desk.store();
    const limited =
      isDue || desk.areLimitsAffected
        ? []
        : await Promise.all(queues.map((queue) => store.places(limitedPrefix(queue))));
    // The groups of other queues, and of no queue, may be ahead in line for the same limits.
    desk.areLimitsAffected ||= isDue || limited.flat().length > 0;
    if (desk.areLimitsAffected) await handOut.takeExpiredPermits();
    const places = desk.areLimitsAffected ? await store.places(LIMITED) : [];
    return handOut.serve([...places, ...queues.map((queue) => FREE + queue)]);
  }

  #refuseIfFaulty(ticket: Ticket): void {
    const fault = this.#allowances.faultOf(ticket);
    if (fault) this.refuse(ticket, fault);
  }

  #startHere(ticket: Ticket): void {
    start(this.#desk, this.#allowances, ticket, null);
    this.#answer(ticket.id, "granted");
  }

  #answer(id: string, answer: PermitAnswer): void {
    const asker = this.#asking.get(id);
    this.#asking.delete(id);
    if (asker)
      this.#commit.sendToRun(asker.run, { kind: "permits", run: asker.run.number, step: asker.step, answer });
  }
}

/** Does the commit's work on tickets. Their messages are delivered on the way, since those may end jobs that have others. */
export async function runTickets(commit: Commit): Promise<void> {
  let isDue = commit.node.takeDue("tickets", commit.now);
  for (let work = commit.takeTicketWork(); work || isDue; work = commit.takeTicketWork()) {
    await new Stage(commit, work ?? new TicketWork()).run(isDue);
    await deliverJobMessages(commit);
    isDue = false;
  }
}
