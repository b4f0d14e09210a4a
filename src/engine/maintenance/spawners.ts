import type { Wait } from "../../model/wait.js";
import type { QueueHead } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { spawnRoom } from "../flow/spawn-room.js";
import { enqueue } from "../transitions.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 500;
const BUSY_POLL_MS = 10;
const POLL_MS = 250;

/** Wakes the jobs that wait for room in the queue, no more at once than there is room for. */
export class Spawners implements MaintenanceTask {
  async run(commit: Commit): Promise<number> {
    const { tx, now } = commit;
    if ((await tx.findJobs({ queue: "spawning" }, 1)).length === 0) return Infinity;
    let dueAt = now + POLL_MS;
    // Type by type, so that one whose jobs multiply without end does not hold up the others.
    for (const { type, version, state } of await tx.counts()) {
      if (state !== "waiting") continue;
      const head: Omit<QueueHead, "limit"> = { queue: "spawning", type, version, isStrict: true };
      const idsOfFirst = async (limit: number): Promise<string[]> =>
        (await tx.queueHeads([{ ...head, limit }])).flat().map(({ id }) => id);
      const [first] = await commit.readJobs(await idsOfFirst(1));
      if (!first) continue;
      const waits: Wait[] = JSON.parse(first.waitingFor ?? "[]");
      const room = await spawnRoom(commit, waits.find(({ kind }) => kind === "capacity")?.name ?? "", BATCH);
      if (room === 0) continue;
      for (const job of await commit.lockJobs(await idsOfFirst(Math.min(room, BATCH)))) {
        if (job.row.queue !== "spawning") continue;
        enqueue(commit, job);
        commit.node.backlog++;
      }
      dueAt = now + BUSY_POLL_MS;
    }
    return dueAt;
  }
}
