// Gives a coroutine thread the programs' sources before it loads a job that may need them.
import {
  FORMER_VERSIONS_KEPT,
  isProgramVersion,
  type ProgramVersion,
  plainVersion,
  programKey,
} from "../../model/program.js";
import type { Commit } from "../commit.js";
import type { RunHandle } from "../runs.js";
import type { TrackedJob } from "../tracked-job.js";
import { readVersions } from "./records.js";

/** Reads the versions, other than the current ones, that these jobs need in order to be loaded. */
export function readFormerPrograms(commit: Commit, jobs: TrackedJob[]): Promise<Map<string, ProgramVersion>> {
  const wanted = jobs
    .filter(({ row, run }) => !run && isProgramVersion(row.version))
    .map(({ row }) => ({ name: row.type, version: plainVersion(row.version) }))
    .filter(({ name, version }) => commit.node.programs.current.get(name)?.version !== version);
  return readVersions(commit, wanted);
}

/** Sends the run's thread what it lacks. Any job may start a program, so a new thread is sent all the current ones. */
export function supplyPrograms(commit: Commit, run: RunHandle, former: Map<string, ProgramVersion>): void {
  const { current, sentTo } = commit.node.programs;
  let sent = sentTo.get(run.thread);
  if (!sent) {
    sent = new Set();
    sentTo.set(run.thread, sent);
    commit.sendToRun(run, { kind: "programs", current: [...current.values()], retired: [], isWhole: true });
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
