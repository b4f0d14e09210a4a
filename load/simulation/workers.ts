// The workers that do the simulation's remote tasks. They outlast the node, and some die, freeze or give up.
import { StepwellError } from "../../src/model/errors.js";
import type { ClaimedTask, WorkerReport } from "../../src/model/ticket.js";
import type { RemoteTask } from "../../src/model/worker-wire.js";
import type { EngineClient } from "../../src/server/engine-client.js";
import { Polls } from "../../src/server/workers/polls.js";
import type { TaskCall, WorkerClaim } from "./history.js";
import { beginCall, type Outside } from "./outside.js";
import { LEASE_MS, QUEUES, type RemoteInput } from "./program.js";

const SLOTS_PER_QUEUE = 2;
const BEAT_MS = LEASE_MS / 3;
const RETRY_MS = 250;
const NEVER_CLOSED = { destroyed: false, once: (): void => {} };

type Verdict = "taken" | "refused";

export class Workers {
  readonly #outside: Outside;
  /** What waits for a time, which is by the monotonic clock. A node's death discards the clock's own alarms. */
  readonly #sleepers = new Set<{ until: number; wake(): void }>();
  /** What waits for a response, which a dead node never gives. */
  readonly #callers = new Set<(error: Error) => void>();
  #node: { client: EngineClient; polls: Polls } | undefined;

  constructor(outside: Outside) {
    this.#outside = outside;
  }

  /** Turns to a node that has just started. The first sets them to work. */
  connect(client: EngineClient): void {
    const isFirst = !this.#node;
    const polls = new Polls({ claim: (claim) => client.request("claimTasks", claim), giveBack: () => {} });
    client.onQueues = (update) => {
      for (const queue of update.kind === "tasksReady" ? update.queues : []) polls.wake(queue);
    };
    this.#node = { client, polls };
    client.request("noteWorkers", { workers: { [QUEUES[0]]: [""] } }).catch(() => {});
    for (const sleeper of this.#sleepers) this.#setAlarm(sleeper);
    for (const fail of this.#callers) fail(new Error("The node has died."));
    for (const queue of isFirst ? QUEUES : [])
      for (let slot = 0; slot < SLOTS_PER_QUEUE; slot++)
        this.#work(queue).catch((error: unknown) => this.#outside.history.errors.push(error));
  }

  #setAlarm(sleeper: { until: number; wake(): void }): void {
    const { clock } = this.#outside;
    clock.after(sleeper.until - clock.monotonic(), () => this.#sleepers.delete(sleeper) && sleeper.wake());
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((wake) => {
      const sleeper = { until: this.#outside.clock.monotonic() + ms, wake };
      this.#sleepers.add(sleeper);
      this.#setAlarm(sleeper);
    });
  }

  /** Repeats a request until it has a response, or is refused for good. */
  async #insist<Response>(
    send: (node: { client: EngineClient; polls: Polls }) => Promise<Response>,
  ): Promise<Response> {
    for (; ; await this.#sleep(RETRY_MS)) {
      let fail = (_error: Error): void => {};
      try {
        return await new Promise<Response>((resolve, reject) => {
          fail = reject;
          this.#callers.add(fail);
          if (this.#node) send(this.#node).then(resolve, reject);
        });
      } catch (error) {
        if (error instanceof StepwellError && error.code !== "unavailable") throw error;
      } finally {
        this.#callers.delete(fail);
      }
    }
  }

  async #work(queue: string): Promise<void> {
    const poll = { queue, worker: null, count: 1, waitMs: Infinity };
    for (;;)
      for (const task of await this.#insist(({ polls }) => polls.open(poll, NEVER_CLOSED).tasks))
        await this.#do(task);
  }

  async #do({ json }: ClaimedTask): Promise<void> {
    const { history, clock } = this.#outside;
    const { id, job, name: node, key, attempt, input }: RemoteTask<RemoteInput> = JSON.parse(json);
    const run = history.runs.findLast((each) => each.job === job && each.followsError.has(node));
    if (!run) throw new Error(`A worker got ${node}, which ${history.nameOf(job)} had not come to.`);
    const fate = input.fates[history.calls.filter((each) => each.key === key).length] ?? "succeeds";
    const claim: WorkerClaim = { id, hasTimeout: input.hasTimeout, contacts: [] };
    const { decisions, needs } = input;
    const call: TaskCall = { run, node, decisions, key, attempt, needs, claim, tick: 0, chunks: [] };
    const number = beginCall(this.#outside, call);
    history.count(`worker ${fate}`);
    const report = (end?: WorkerReport["end"]): Promise<Verdict> => {
      const chunksFrom = call.chunks.length;
      if (input.writes && end !== "unclaimed") call.chunks.push(`${number}.${chunksFrom}`);
      const chunks = call.chunks.slice(chunksFrom).map((chunk) => JSON.stringify(chunk));
      return this.#report(claim, { id, chunks, chunksFrom, end });
    };

    const endsAt = clock.monotonic() + input.ms;
    for (let left = input.ms; left > 0; left = endsAt - this.#outside.clock.monotonic()) {
      if ((await report()) === "refused") return;
      await this.#sleep(Math.min(left, BEAT_MS));
      if (fate === "dies" || fate === "freezes") break;
    }
    if (fate === "dies") return;
    if (fate === "freezes") await this.#sleep(2 * LEASE_MS);
    claim.endTick = history.tick();
    const failure = { error: JSON.stringify({ name: "Error", message: "planned failure" }) };
    if (fate === "gives up") await report("unclaimed");
    else if (fate === "fails") await report({ ...failure, retryAfterMs: number % 2 ? 500 : undefined });
    else claim.verdict = await report({ result: String(number) });
    if (claim.verdict === "refused") history.count("stale result");
  }

  async #report(claim: WorkerClaim, report: WorkerReport): Promise<Verdict> {
    try {
      await this.#insist(async ({ client }) => {
        const { history, clock } = this.#outside;
        const contact = { tick: history.tick(), at: clock.now(), clockSteps: clock.steps };
        await client.request("reportOnTask", { report });
        if (!report.end) claim.contacts.push(contact);
      });
      return "taken";
    } catch (error) {
      if (!(error instanceof StepwellError && ["lease_lost", "cancelled"].includes(error.code))) throw error;
      claim.endTick ??= this.#outside.history.tick();
      return "refused";
    }
  }
}
