import { afterThreadLoss } from "./blame.js";
import { BUSY_PAUSE_MS } from "./cluster/hints.js";
import { runCommands } from "./commands/run-commands.js";
import type { Commit } from "./commit.js";
import type { CommitInput } from "./commit-input.js";
import { reportFailures } from "./failures.js";
import { Dispatcher } from "./flow/dispatcher.js";
import { IdempotencyKeys } from "./idempotency.js";
import { deliverJobMessages, deliverTo } from "./job-messages.js";
import { Maintenance } from "./maintenance/maintenance.js";
import type { NodeSession } from "./node-session.js";
import { jobsThatMayEnd, takeReports } from "./reports.js";
import { admitChildRetries } from "./retries/children.js";
import { runTickets } from "./tickets/stage.js";
import { releaseFollowers } from "./unique/followers.js";
import { readHolders, type WantedKeys, wantedKeys } from "./unique/holders.js";
import { addWatchUpdates } from "./watch-updates.js";
import { addDeliveries } from "./webhooks/deliveries.js";

/** Gives the `unique` and `debounce` keys of the submissions that have arrived. */
function uniqueKeysOf({ commands, reports }: CommitInput): WantedKeys {
  const wanted: WantedKeys = new Map();
  for (const command of commands) {
    if (command.kind === "submit") wantedKeys(command.jobs, wanted);
    else if (command.kind === "admitStored")
      wantedKeys(
        command.submissions.map(({ job }) => job),
        wanted,
      );
  }
  for (const report of reports)
    if (report.kind === "call" && "job" in report.call) wantedKeys([report.call.job], wanted);
  return wanted;
}

/** The stages of a commit, in order. They remember things too, so a pipeline lasts as long as its `NodeSession`. */
export class Pipeline {
  readonly node: NodeSession;
  readonly #maintenance = new Maintenance();
  readonly #dispatcher = new Dispatcher();

  constructor(node: NodeSession) {
    this.node = node;
  }

  /** Does all the work of one commit, short of committing it. */
  async fill(commit: Commit, input: CommitInput): Promise<void> {
    // Every node takes its locks in one order, and those on keys come first. These two share one round trip, in this order.
    const uniqueKeys = uniqueKeysOf(input);
    const [keys] = await Promise.all([
      IdempotencyKeys.lock(commit, input.commands, [...uniqueKeys.keys()]),
      // A signal that another node has accepted for a job must become an event before the job ends.
      commit.tx.cluster && deliverTo(commit, jobsThatMayEnd(commit, input)),
    ]);
    if (uniqueKeys.size > 0) await readHolders(commit, uniqueKeys);
    await takeReports(commit, input.reports);
    for (const { thread, death } of input.lostThreads) afterThreadLoss(commit, thread, death);
    await admitChildRetries(commit);
    await this.#maintenance.runDue(commit);
    // A command may delete a job that has just ended, so its webhook's body is made first.
    await addDeliveries(commit);
    if (input.commands.length > 0) await runCommands(commit, input.commands, keys);
    await deliverJobMessages(commit);
    await runTickets(commit);
    await releaseFollowers(commit);
    await deliverJobMessages(commit);
    if (commit.failedRoots.length > 0) reportFailures(commit);
    await addDeliveries(commit);
    await this.#dispatcher.run(commit);
    await commit.finish();
    await addWatchUpdates(commit);
    if (commit.postponed.length > 0) this.node.wake("inbox", commit.now + BUSY_PAUSE_MS);
  }
}
