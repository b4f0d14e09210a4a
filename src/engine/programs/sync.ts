// Keeps this node's threads up to date with the stored programs. The type registry says only which version is
// current. Sources are large and never change, so each goes to a thread once, down the same queue as the responses
// and the jobs that need it.
import { quote } from "../../model/errors.js";
import { type ProgramUpdate, type ProgramVersion, rowVersionOf } from "../../model/program.js";
import type { Commit } from "../commit.js";
import { readHeads, readRevision, readVersions } from "./records.js";

/** Reads the uploads and retirements that this node has not seen, and announces them. */
export async function syncPrograms(commit: Commit): Promise<void> {
  const { programs } = commit.node;
  const revision = await readRevision(commit);
  if (revision === programs.revision) return;
  const live = (await readHeads(commit)).filter(({ isRetired }) => !isRetired);
  const changed = live.filter(({ name, version }) => programs.current.get(name)?.version !== version);
  const versions = await readVersions(commit, changed);

  // The registry outlasts a session, and may show an upload whose commit failed.
  const known = new Set([...programs.current.keys(), ...commit.deps.types.all().map(({ name }) => name)]);
  for (const { name } of live) known.delete(name);
  announcePrograms(commit, revision, [...versions.values()], [...known]);
}

/** Applies a change of the programs to this node, and passes it on to its threads once the commit is on disk. */
export function announcePrograms(
  commit: Commit,
  revision: number,
  current: ProgramVersion[],
  retired: string[],
): void {
  const { node, outbox } = commit;
  const { types, threads, log } = commit.deps;
  const { programs } = node;
  const update: ProgramUpdate = {
    kind: "programs",
    current,
    retired,
    isWhole: programs.revision === undefined,
  };
  programs.revision = revision;
  for (const name of retired) {
    programs.current.delete(name);
    if (!types.isCode(name)) types.remove(name);
  }
  for (const program of current) {
    const { name } = program;
    programs.current.set(name, program);
    if (!types.isCode(name)) types.define({ name, versions: [rowVersionOf(program)] });
    else log("warn", `A job module has the name of the program ${quote(name)}; new jobs take the module`);
  }
  outbox.toServer(() => update);
  for (const thread of threads)
    if (programs.sentTo.has(thread) || thread.runs > 0) outbox.toThread(thread, update);
  if (current.length > 0) node.noteNewTypes();
  node.wake("dispatcher");
  node.wake("typePauses");
  // The next commit publishes the revision to the other nodes, and so only when this node's threads have it.
  node.wake("peers");
}
