import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { Catalog } from "../../src/loader/catalog.js";
import { parseEvents } from "../../src/model/event.js";
import { isFinal } from "../../src/model/job.js";
import type { CommandName, Commands } from "../../src/model/messages/server.js";
import { splitEntries } from "../../src/model/stream.js";
import type { Ticket } from "../../src/model/ticket.js";
import { toJobType } from "../../src/runner/job-type.js";
import { openMemoryStore } from "../../src/store/sqlite/memory.js";
import type { Store } from "../../src/store/store.js";
import { LocalService } from "../../src/testing/local-service.js";
import { History, type JobRecord, type Limits, type Request } from "./history.js";
import { jobTypes } from "./job-types.js";
import type { Outside } from "./outside.js";
import { STEP_LIMITS } from "./program.js";
import { recordingStore } from "./recording-store.js";
import { SteppingClock } from "./stepping-clock.js";
import { Workers } from "./workers.js";

const LEASE_MS = 15_000;
/** No program is busy for nearly so many iterations of the event loop. */
const MAX_BUSY_TURNS = 100_000;

/** What a deploy can change. */
export interface Deployment {
  limits: Limits;
  slots: number;
  maxLoadedSize: number;
  maxQueued: number;
  hasChangedCode: boolean;
}

/** The commits that are to fail: so many of them, or all until a time by the monotonic clock. */
export interface Failures {
  when: ("before" | "after")[];
  left: number;
  until: number;
}

/** The service under simulation. Unlike the test kit's, it can be acted on while its node is in the middle of work. */
export class World extends LocalService implements Outside {
  readonly history = new History();
  override clock = new SteppingClock();
  deployment: Deployment;
  failures: Failures | undefined;
  isStopping = false;
  busyRounds = 0;
  /** When the first of the commits that have failed in a row did. */
  #failingSince: number | undefined;
  #failed = 0;
  readonly #workers = new Workers(this);

  constructor(deployment: Deployment) {
    super(openMemoryStore(), [], 0);
    this.deployment = deployment;
  }

  get hasChangedCode(): boolean {
    return this.deployment.hasChangedCode;
  }

  get mayDropRuns(): boolean {
    return this.isStopping || this.clock.monotonic() >= (this.#failingSince ?? Infinity) + LEASE_MS;
  }

  /** The stored jobs that have not ended. */
  get liveJobs(): JobRecord[] {
    return [...this.history.jobs.values()].filter(({ row }) => !isFinal(row.state));
  }

  /** Starts a node with the current deployment, and does not wait for it. It watches every live job. */
  start(): void {
    this.definitions = jobTypes(this, this.deployment.limits);
    const { slots, maxLoadedSize, maxQueued } = this.deployment;
    this.settings = { concurrency: slots, maxLoadedSize, maxQueued, leaseMs: LEASE_MS };
    this.isStopping = false;
    this.#failingSince = undefined;
    this.startNode();
    this.node.client.onWatchUpdate = (update) => {
      if (update.kind === "stream")
        for (const json of splitEntries(update.lines).entries)
          this.history.watchedEntries.push({ job: update.id, entry: JSON.parse(json) });
      if (update.kind !== "events") return;
      for (const event of parseEvents(update.lines))
        this.history.watched.push({ job: update.id, event: { ...event, tick: this.history.tick() } });
    };
    for (const { id } of this.liveJobs) this.watch(id);
    this.#workers.connect(this.node.client);
  }

  protected override loadCatalog(): Catalog {
    return new Catalog(
      this.definitions.map((each) => toJobType(each)),
      undefined,
      { limits: STEP_LIMITS },
    );
  }

  /** Gives the tickets that the store has. */
  tickets(): Promise<Ticket[]> {
    return this.read((tx) => tx.tickets.lock([], [...this.history.jobs.keys()]));
  }

  /** Has the node send the job's events and stream as they are stored. */
  watch(id: string): void {
    this.node.client.watch({ kind: "watch", id, interest: "events", wantsStream: true });
  }

  /** Kills the node at once, with the tasks that it runs. */
  kill(): void {
    this.node.kill();
    for (const call of this.history.calls) call.endTick ??= this.history.tick();
    this.clock = new SteppingClock(this.clock);
  }

  /** Sends a command and records its answer, without waiting for it. */
  send<Name extends CommandName>(request: Request, name: Name, given: Commands[Name]["given"]): void {
    const [sentAt, sentAtMonotonic] = [this.clock.now(), this.clock.monotonic()];
    const answer = (isAccepted: boolean): void => {
      const waitedMs = Math.min(this.clock.now() - sentAt, this.clock.monotonic() - sentAtMonotonic);
      request.answer = { isAccepted, waitedMs };
      if (isAccepted) this.history.count(request.kind);
    };
    this.history.requests.push(request);
    this.node.client.request(name, given).then(
      () => answer(true),
      () => answer(false),
    );
  }

  /** Lets the event loop turn so many times, while the clock stands still. */
  async turn(times: number): Promise<void> {
    for (let left = times; left > 0; left--) await yieldToEventLoop();
  }

  /** Throws, where the test kit would wait for ever, if the node does not come to rest. */
  override async settle(): Promise<void> {
    let isSettled = false;
    void super.settle().then(() => {
      isSettled = true;
    });
    for (let turns = 0; !isSettled; turns++) {
      if (turns === MAX_BUSY_TURNS) throw new Error("The node is busy for ever.");
      await yieldToEventLoop();
    }
  }

  /** Lets the node come to rest, and then rings the next alarm, or lets `maxMs` pass. False if no alarm is set. */
  async ringNextAlarm(maxMs = Infinity): Promise<boolean> {
    await this.settle();
    const { nextAlarm } = this.clock;
    const time = Math.min(nextAlarm, this.clock.now() + maxMs);
    if (time !== Infinity) this.clock.moveTo(time);
    return nextAlarm !== Infinity;
  }

  /** Notes how a client sees each live job, once the node is at rest. In an outage the store cannot be read. */
  async viewLiveJobs(): Promise<void> {
    await this.settle();
    if (this.#failingSince !== undefined) return;
    for (const { id } of this.liveJobs) {
      const view = await this.job(id);
      if (view) this.history.views.push(view);
    }
  }

  protected override engineStore(): Store {
    return recordingStore(this.store, this.history, {
      nextFailure: () => this.#nextFailure(),
      conditions: () => ({ ...this.deployment, clockSteps: this.clock.steps }),
      moment: () => ({ at: this.clock.now(), clockSteps: this.clock.steps }),
    });
  }

  #nextFailure(): "before" | "after" | undefined {
    const { failures } = this;
    if (!failures || failures.left-- <= 0 || this.clock.monotonic() >= failures.until) {
      // Only a commit that the engine has seen succeed ends an outage, and the first success may just be a probe.
      if (!failures) this.#failingSince = undefined;
      this.failures = undefined;
      return undefined;
    }
    const when = failures.when[this.#failed++ % failures.when.length];
    this.#failingSince ??= this.clock.monotonic();
    this.history.count(`commit fails ${when}`);
    return when;
  }
}
