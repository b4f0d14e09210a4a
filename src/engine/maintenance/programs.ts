import { quote } from "../../model/errors.js";
import {
  FORMER_VERSIONS_KEPT,
  isProgramVersion,
  type ProgramUpdate,
  type ProgramVersion,
  plainVersion,
  programKey,
  rowVersionOf,
} from "../../model/program.js";
import type { Commit } from "../commit.js";
import type { MaintenanceTask } from "../node-session.js";
import { readHeads, readRevision, readVersions } from "../program-records.js";
import type { RunHandle, RunnerThread } from "../runs.js";
import type { TrackedJob } from "../tracked-job.js";

/**
 * Keeps every thread told of the programs. The board says only which version is in force. Sources are large and
 * never change, so each goes to a thread once, down the same queue as the answers and the jobs that need it.
 */
export class Programs implements MaintenanceTask {
  dueAt = 0;
  readonly current = new Map<string, ProgramVersion>();
  /** Of the store's programs, as this node last saw them. */
  revision: number | undefined;
  /** The threads that know the programs in force, each with the former versions that it has, oldest first. */
  readonly #informed = new WeakMap<RunnerThread, Set<string>>();

  /** Catches up with the store. */
  async run(commit: Commit): Promise<void> {
    this.dueAt = Infinity;
    const revision = await readRevision(commit);
    if (revision === this.revision) return;
    const live = (await readHeads(commit)).filter(({ isRetired }) => !isRetired);
    const changed = live.filter(({ name, version }) => this.current.get(name)?.version !== version);
    const versions = await readVersions(commit, changed);

    // The board outlasts a node, and may show an upload whose commit failed.
    const known = new Set([...this.current.keys(), ...commit.deps.types.all().map(({ name }) => name)]);
    for (const { name } of live) known.delete(name);
    this.announce(commit, revision, [...versions.values()], [...known]);
  }

  announce(commit: Commit, revision: number, current: ProgramVersion[], retired: string[]): void {
    const { types, threads, log } = commit.deps;
    const news: ProgramUpdate = { kind: "programs", current, retired, isWhole: this.revision === undefined };
    this.revision = revision;
    for (const name of retired) {
      this.current.delete(name);
      if (!types.isCode(name)) types.remove(name);
    }
    for (const program of current) {
      const { name } = program;
      this.current.set(name, program);
      if (!types.isCode(name)) types.define({ name, versions: [rowVersionOf(program)] });
      else log("warn", `A job module has the name of the program ${quote(name)}; new jobs take the module`);
    }
    commit.outbox.toServer(() => news);
    for (const thread of threads) if (this.#informed.has(thread)) commit.outbox.toThread(thread, news);
    commit.node.dispatcher.dueAt = 0;
    commit.node.typePauses.dueAt = 0;
    // The other nodes are told of the revision in the next commit, and so only when this one's threads have it.
    commit.node.peers.dueAt = 0;
  }

  /** Reads the versions, other than those in force, that these jobs need in order to be loaded. */
  readFormer(commit: Commit, jobs: TrackedJob[]): Promise<Map<string, ProgramVersion>> {
    const wanted = jobs
      .filter(({ row, run }) => !run && isProgramVersion(row.version))
      .map(({ row }) => ({ name: row.type, version: plainVersion(row.version) }))
      .filter(({ name, version }) => this.current.get(name)?.version !== version);
    return readVersions(commit, wanted);
  }

  /** Sends the run's thread what it lacks. Any job may start a program, so a new thread is told of them all. */
  supply(commit: Commit, run: RunHandle, former: Map<string, ProgramVersion>): void {
    let sent = this.#informed.get(run.thread);
    if (!sent) {
      sent = new Set();
      this.#informed.set(run.thread, sent);
      commit.sendToRun(run, {
        kind: "programs",
        current: [...this.current.values()],
        retired: [],
        isWhole: true,
      });
    }
    const { type, version } = run.job.row;
    if (former.size === 0 || !isProgramVersion(version)) return;
    const key = programKey(type, plainVersion(version));
    const program = former.get(key);
    if (!program || sent.has(key)) return;
    commit.sendToRun(run, { kind: "formerProgram", program });
    const [oldest] = sent.add(key);
    if (oldest && sent.size > FORMER_VERSIONS_KEPT) sent.delete(oldest);
  }
}
