import type { Commit } from "../commit.js";
import { MAINTENANCE_NAMES, type MaintenanceName } from "../node-session.js";
import { syncPrograms } from "../programs/sync.js";
import { syncDeclaredSchedules } from "../schedules/declared.js";
import { syncTypePauses } from "../type-pauses.js";
import { Deploy } from "./deploy.js";
import { Eviction } from "./eviction.js";
import { InboxDelivery } from "./inbox.js";
import { Peers } from "./peers.js";
import { Quarantine } from "./quarantine.js";
import { Recovery } from "./recovery.js";
import { Retention } from "./retention.js";
import { Schedules } from "./schedules.js";
import { Spawners } from "./spawners.js";
import type { MaintenanceTask } from "./task.js";
import { Wakeups } from "./wakeups.js";
import { Webhooks } from "./webhooks.js";

function whenWoken(work: (commit: Commit) => Promise<void>): MaintenanceTask {
  return { run: (commit) => work(commit).then(() => Infinity) };
}

/** Runs the maintenance tasks of one `NodeSession`. They have state of their own, so they are discarded with it. */
export class Maintenance {
  readonly #tasks: Record<MaintenanceName, MaintenanceTask> = {
    peers: new Peers(),
    deploy: new Deploy(),
    programs: whenWoken(syncPrograms),
    typePauses: whenWoken(syncTypePauses),
    recovery: new Recovery(),
    quarantine: new Quarantine(),
    inbox: new InboxDelivery(),
    wakeups: new Wakeups(),
    spawners: new Spawners(),
    declaredSchedules: whenWoken(syncDeclaredSchedules),
    schedules: new Schedules(),
    webhooks: new Webhooks(),
    eviction: new Eviction(),
    retention: new Retention(),
  };

  /** Runs the tasks that are due, in order. One that wakes a later one has it run in this same commit. */
  async runDue(commit: Commit): Promise<void> {
    const { node } = commit;
    for (const name of MAINTENANCE_NAMES) {
      if (node.takeDue(name, commit.now)) node.wake(name, await this.#tasks[name].run(commit));
    }
  }
}
