import { randomUUID } from "node:crypto";
import type { Clock } from "../platform/clock.js";
import type { Log } from "../platform/log.js";
import { Peers } from "./cluster/peers.js";
import type { Commit } from "./commit.js";
import { Dispatcher } from "./flow/dispatcher.js";
import { Deploy } from "./maintenance/deploy.js";
import { Eviction } from "./maintenance/eviction.js";
import { InboxDelivery } from "./maintenance/inbox.js";
import { Programs } from "./maintenance/programs.js";
import { Quarantine } from "./maintenance/quarantine.js";
import { Recovery } from "./maintenance/recovery.js";
import { Retention } from "./maintenance/retention.js";
import { Schedules } from "./maintenance/schedules.js";
import { TypePauses } from "./maintenance/type-pauses.js";
import { Wakeups } from "./maintenance/wakeups.js";
import { Webhooks } from "./maintenance/webhooks.js";
import type { Meters } from "./meters.js";
import { LoadedRuns, type RunnerThread } from "./runs.js";
import type { TypeRegistry } from "./type-registry.js";
import type { Watches } from "./watches.js";
import type { WebhookSender, WebhookSettings } from "./webhooks/sender.js";

/** The nodes of one engine have ids that start alike. */
const LINEAGE_LENGTH = 18;

export interface EngineSettings {
  concurrency: number;
  maxQueued: number;
  retainMs: number;
  /** For tests that crash at every turn on purpose: no job becomes a suspect for that. */
  forgivesDeaths?: boolean;
  /** Without them, as in the test kit, a job's webhook is ignored. */
  webhooks?: WebhookSettings;
}

/** Work that the engine does by itself. It joins the first commit at or after `dueAt`, and sets the next. */
export interface MaintenanceTask {
  dueAt: number;
  run(commit: Commit): Promise<void> | void;
}

/** What outlasts a node. */
export interface EngineDeps {
  readonly clock: Clock;
  readonly settings: EngineSettings;
  readonly threads: ReadonlySet<RunnerThread>;
  readonly types: TypeRegistry;
  readonly watches: Watches;
  readonly webhookSender: WebhookSender;
  readonly meters: Meters;
  readonly log: Log;
  /** Asks for a thread for suspects to be attached, or dismissed. Without it they run beside other jobs. */
  readonly wantQuarantine?: (isWanted: boolean) => void;
}

/**
 * An engine's identity in the store, with all that it remembers of the store's contents. A commit changes
 * this memory as it goes, so after a failed one none of it can be trusted. The engine then discards the
 * node and joins as a new one, which recovers the old one's jobs exactly as it would after a crash.
 */
export class NodeSession {
  readonly id: string;
  readonly runs: LoadedRuns;
  /** At least the number of queued and scheduled jobs. It is counted again only when it passes the limit. */
  backlog = Infinity;
  /** When draining, the time by which every job must be unloaded. */
  drainBy: number | undefined;

  readonly peers = new Peers();
  readonly deploy: Deploy;
  readonly programs = new Programs();
  readonly typePauses = new TypePauses();
  readonly recovery: Recovery;
  readonly quarantine = new Quarantine();
  readonly inbox = new InboxDelivery();
  readonly wakeups = new Wakeups();
  readonly schedules = new Schedules();
  readonly webhooks = new Webhooks();
  readonly eviction = new Eviction();
  readonly retention = new Retention();
  readonly dispatcher = new Dispatcher();
  /** In the order in which they run. The dispatcher is apart, because it ends every commit. */
  readonly maintenance: readonly MaintenanceTask[];

  constructor({ threads, settings }: EngineDeps, former?: NodeSession) {
    const id = randomUUID();
    this.id = former ? former.id.slice(0, LINEAGE_LENGTH) + id.slice(LINEAGE_LENGTH) : id;
    this.runs = new LoadedRuns(threads, settings.concurrency);
    this.drainBy = former?.drainBy;
    this.deploy = new Deploy(former?.id ?? null);
    this.recovery = new Recovery(former !== undefined);
    this.maintenance = [
      this.peers,
      this.deploy,
      this.programs,
      this.typePauses,
      this.recovery,
      this.quarantine,
      this.inbox,
      this.wakeups,
      this.schedules,
      this.webhooks,
      this.eviction,
      this.retention,
    ];
  }

  get dueAt(): number {
    return this.maintenance.reduce((soonest, task) => Math.min(soonest, task.dueAt), this.dispatcher.dueAt);
  }

  /** Whether `node` was discarded by this same engine, so that no process has died. */
  descendsFrom(node: string | null): boolean {
    return node?.startsWith(this.id.slice(0, LINEAGE_LENGTH)) ?? false;
  }

  /** Other nodes change the store unseen, so on a shared one this is called now and then. */
  forgetWhatIsDue(): void {
    for (const task of [
      this.programs,
      this.peers,
      this.typePauses,
      this.recovery,
      this.quarantine,
      this.inbox,
      this.wakeups,
      this.schedules,
      this.webhooks,
      this.dispatcher,
    ])
      task.dueAt = 0;
    this.backlog = Infinity;
  }
}
