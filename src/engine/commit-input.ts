import type { RunnerToEngine } from "../model/messages/runner.js";
import type { Command, WatchMessage } from "../model/messages/server.js";
import type { ThreadDeath } from "../model/suspicion.js";
import type { RunnerThread } from "./runs.js";

/**
 * About the most new jobs in one commit. At this size its fixed cost is negligible. More would no longer fit the
 * processor's cache, and would keep all their senders waiting while the other threads have nothing to do.
 */
const MAX_JOBS = 1000;

/** The commands and reports that have arrived and are yet to be committed. */
export class CommitInput {
  commands: Command[];
  readonly watches: WatchMessage[] = [];
  reports: RunnerToEngine[] = [];
  /** The threads that are owed a receipt. */
  readonly reporters = new Set<RunnerThread>();
  readonly lostThreads: { thread: RunnerThread; death: ThreadDeath | undefined }[] = [];

  constructor(commands: Command[] = []) {
    this.commands = commands;
  }

  /** Whether nothing has arrived that needs a commit. */
  get isEmpty(): boolean {
    return this.commands.length + this.watches.length + this.reports.length + this.lostThreads.length === 0;
  }

  /** Puts back, before what has arrived since, the input of a commit that has not taken place. */
  restore(earlier: CommitInput): void {
    this.commands = [...earlier.commands, ...this.commands];
    this.reports = [...earlier.reports, ...this.reports];
    this.lostThreads.unshift(...earlier.lostThreads);
    for (const thread of earlier.reporters) this.reporters.add(thread);
  }

  /** Keeps as many commands as one commit should take, and gives the rest as the next input. No command is split. */
  cut(): CommitInput {
    let jobs = 0;
    const last = this.commands.findIndex((command) => {
      if (command.kind === "submit") jobs += command.jobs.length;
      else jobs += command.kind === "admitStored" ? command.submissions.length : 1;
      return jobs >= MAX_JOBS;
    });
    return new CommitInput(last < 0 ? [] : this.commands.splice(last + 1));
  }
}
