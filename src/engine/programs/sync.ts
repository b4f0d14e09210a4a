// Keeps this node's threads up to date with the stored programs. The type registry says only which version is
// current. Sources are large and never change, so each goes to a thread once, down the same queue as the responses
// and the jobs that need it.
import { quote } from "../../model/errors.js";
import type { TypeLimits } from "../../model/job-type.js";
import { type ProgramUpdate, type ProgramVersion, rowVersionOf } from "../../model/program.js";
import type { Commit } from "../commit.js";
import { hasLimits } from "../type-registry.js";
import { type ProgramHead, readHeads, readRevision, readVersions } from "./records.js";

type Retired = Pick<ProgramHead, "name" | "limits">;

/** Reads the uploads and retirements that this node has not seen, and announces them. */
export async function syncPrograms(commit: Commit): Promise<void> {
  const { programs } = commit.node;
  const revision = await readRevision(commit);
  if (revision === programs.revision) return;
  const heads = await readHeads(commit);
  const live = heads.filter(({ isRetired }) => !isRetired);
  const changed = live.filter(({ name, version }) => programs.current.get(name)?.version !== version);
  const versions = await readVersions(commit, changed);

  // The registry outlasts a session, and may show an upload whose commit failed.
  const known = new Set([...programs.current.keys(), ...commit.deps.types.all().map(({ name }) => name)]);
  for (const { name } of live) known.delete(name);
  const retired = new Map<string, Retired>([...known].map((name) => [name, { name }]));
  for (const head of heads) if (head.limits) retired.set(head.name, head);
  announcePrograms(commit, revision, [...versions.values()], [...retired.values()]);
}

/** Gives the registry a program's current version, or none, and has changed limits applied to the jobs that wait. */
function register(commit: Commit, name: string, versions: number[], limits?: TypeLimits): void {
  const { node, deps } = commit;
  const { types } = deps;
  const old = types.get(name);
  if (versions.length > 0 || limits) types.define({ name, versions, ...limits });
  else types.remove(name);
  if (!limits && !(old && hasLimits(old))) return;
  node.hasDeployed = true;
  node.wake("deploy");
}

/** Applies a change of the programs to this node, and passes it on to its threads once the commit is on disk. */
export function announcePrograms(
  commit: Commit,
  revision: number,
  current: ProgramVersion[],
  retired: Retired[],
): void {
  const { node, outbox } = commit;
  const { types, threads, log } = commit.deps;
  const { programs } = node;
  const update: ProgramUpdate = {
    kind: "programs",
    current,
    retired: retired.map(({ name }) => name),
    isWhole: programs.revision === undefined,
  };
  programs.revision = revision;
  for (const { name, limits } of retired) {
    programs.current.delete(name);
    if (!types.isCode(name)) register(commit, name, [], limits);
  }
  for (const program of current) {
    const { name } = program;
    programs.current.set(name, program);
    if (!types.isCode(name)) register(commit, name, [rowVersionOf(program)], program.limits);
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
