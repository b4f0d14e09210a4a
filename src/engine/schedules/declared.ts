// Brings the stored schedules in line with those that programs and the live nodes' job modules declare.
import { quote, StepwellError } from "../../model/errors.js";
import type { ScheduleDeclaration } from "../../model/schedule/schedule.js";
import type { LiveNode } from "../../store/cluster.js";
import type { Commit } from "../commit.js";
import { makeDormant, readSchedules, redefine, type ScheduleRecord, saveSchedule } from "./records.js";

async function changesFor(commit: Commit, peers: LiveNode[]): Promise<ScheduleRecord[]> {
  const { deps, node, now } = commit;
  const later = peers.filter(
    ({ startedAt, id }) => (startedAt - deps.startedAt || id.localeCompare(node.id)) > 0,
  );
  const stored = new Map((await readSchedules(commit)).map((record) => [record.name, record]));
  const changes: ScheduleRecord[] = [];
  for (const definition of deps.types.schedules) {
    const { name } = definition;
    const old = stored.get(name);
    stored.delete(name);
    if (later.some(({ schedules }) => schedules.includes(name))) continue;
    const record = redefine(name, old, definition, now);
    if (JSON.stringify(record) !== JSON.stringify(old)) changes.push(record);
  }
  for (const record of stored.values()) {
    const { declared, dormant } = record.schedule;
    const isElsewhere = peers.some(({ schedules }) => schedules.includes(record.name));
    if (declared?.module !== undefined && !dormant && !isElsewhere) changes.push(makeDormant(commit, record));
  }
  return changes;
}

/** Puts this node's schedules, unless one that started later declares them too, and stops those that none declares. */
export async function syncDeclaredSchedules(commit: Commit): Promise<void> {
  // A node that joins with schedules takes the lock in any case, so that no other acts on a list of nodes without it.
  const isJoining = commit.node.lastCommit === 0 && commit.deps.types.schedules.length > 0;
  if (!isJoining && (await changesFor(commit, commit.node.peers)).length === 0) return;
  await commit.lockRecords();
  const peers = (await commit.tx.cluster?.peers()) ?? [];
  for (const record of await changesFor(commit, peers)) saveSchedule(commit, record);
}

/** Makes these a program's only schedules. If another has one of their names, it throws and changes nothing. */
export async function declareForProgram(
  commit: Commit,
  type: string,
  schedules: ScheduleDeclaration[],
): Promise<void> {
  const stored = new Map((await readSchedules(commit)).map((record) => [record.name, record]));
  const isOwn = ({ schedule: { declared } }: ScheduleRecord): boolean =>
    declared?.type === type && declared.module === undefined;
  const changes = schedules.map((definition) => {
    const { name } = definition;
    const old = stored.get(name);
    stored.delete(name);
    if (!old || old.schedule.dormant || isOwn(old)) return redefine(name, old, definition, commit.now);
    const owner = old.schedule.declared?.type;
    const cure =
      owner === undefined
        ? "Delete that, or rename this one."
        : `The type ${quote(owner)} declares it, so rename this one.`;
    throw new StepwellError("schedule_conflict", `There is a schedule ${quote(name)} already. ${cure}`);
  });
  for (const record of stored.values())
    if (isOwn(record) && !record.schedule.dormant) changes.push(makeDormant(commit, record));
  for (const record of changes) saveSchedule(commit, record);
}
