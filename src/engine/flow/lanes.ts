// Enforces `concurrencyPerKey` and `rateLimitPerKey`. The first of a lane's queued jobs, as many as it has room for, are in
// the `start` queue. Later ones may be *held*, so that no claim looks at them, and the lane's row says why. When one of the
// lane's jobs ends or one of its starts leaves the window, those that now fit are released. A claim checks every job that
// it starts, and holds all of a lane's if it finds no room.
//
// A lane's limits are checked only under the lock on its row, so nodes wait for each other only over the same lane.
import { quote } from "../../model/errors.js";
import type { Lane } from "../../model/job.js";
import type { TypeLimits } from "../../model/job-type.js";
import type { Wait } from "../../model/wait.js";
import type { JobCount, LaneUsage } from "../../store/store.js";
import { BUSY_PAUSE_MS } from "../cluster/hints.js";
import type { Commit } from "../commit.js";

/** Gives a string that identifies a lane. It is unique because neither a type's name nor a key can hold a NUL. */
export const laneName = ({ type, key }: Lane): string => `${type}\0${key}`;

/** Gives the lane of a job. */
export const laneOf = ({ type, key }: { type: string; key: string | null }): Lane => ({
  type,
  key: key ?? "",
});

/** A `checkedWith` that is stale under any limits. */
const UNCHECKED = "";

/** A key's lane that the commit has locked. Its usage includes the jobs that the commit has admitted. */
interface Gate extends Lane, LaneUsage {
  limits: TypeLimits;
  hasTurnedAway?: true;
  /** Set if it may hold jobs that it has room for, so that it must be checked again. */
  isUnchecked?: true;
}

const freePlaces = ({ limits, active }: Gate): number => (limits.concurrencyPerKey ?? Infinity) - active;
const freeStarts = ({ limits, starts }: Gate): number => (limits.rateLimitPerKey?.limit ?? Infinity) - starts;
const room = (gate: Gate): number => Math.min(freePlaces(gate), freeStarts(gate));

function waitingForAt(gate: Gate): string | null {
  if (room(gate) > 0) return null;
  const key = quote(gate.key);
  const wait: Wait =
    freePlaces(gate) <= 0
      ? {
          kind: "concurrencyPerKey",
          message: `Key ${key} has all the jobs under way that concurrencyPerKey allows.`,
        }
      : {
          kind: "rateLimitPerKey",
          message: `Key ${key} has started all that rateLimitPerKey allows for now.`,
        };
  return JSON.stringify([wait]);
}

/** The type's queued jobs that no node has code for. No claim takes them, so they must not use up a lane's room. */
function strandedOf({ deps }: Commit, counts: JobCount[], type: string): JobCount[] {
  return counts.filter(
    (each) => each.type === type && each.state === "queued" && !deps.types.anyNodeHasCodeFor(each),
  );
}

/** Stands for all that decides how many of a lane's jobs are released, beside its usage. A deploy may change it. */
export function checkedWith(commit: Commit, counts: JobCount[], type: string): string {
  const { concurrencyPerKey, rateLimitPerKey } = commit.deps.types.keyLimitsAnywhere(type) ?? {};
  const stranded = strandedOf(commit, counts, type).map(({ version }) => version);
  return JSON.stringify([concurrencyPerKey, rateLimitPerKey?.limit, ...stranded.sort()]);
}

/** Has every lane of the type that holds jobs checked again. */
export async function checkHoldingLanes({ node, tx }: Commit, type: string): Promise<void> {
  // No lane was checked with this, so all of them count as stale.
  node.checkLanes(await tx.staleLanes(type, "nothing"));
}

/** The lanes that one commit has locked, and how much room each has. */
export class LockedLanes {
  /** Whether a job was passed by because another node has its lane, or the lane is yet to be checked. */
  hasMetBusyLane = false;
  readonly #commit: Commit;
  readonly #gates = new Map<string, Gate>();
  readonly #wholeTypes = new Set<string>();

  /** Locks the lanes, waiting if need be, and releases the held jobs that they have room for. Only once in a commit. */
  static async lock(commit: Commit, wanted: Lane[]): Promise<LockedLanes> {
    const locked = new LockedLanes(commit);
    const lanes = distinct(wanted);
    if (lanes.length === 0) return locked;
    await commit.lockLanes(lanes);
    for (const { type, key } of lanes) if (key === "") locked.#wholeTypes.add(type);
    await locked.#open(lanes.filter(({ key }) => key !== ""));
    await locked.#releaseWhatFits();
    return locked;
  }

  private constructor(commit: Commit) {
    this.#commit = commit;
  }

  /** Whether the lane of the whole type is locked, which its `concurrency` and `rateLimit` need. */
  hasType(type: string): boolean {
    return this.#wholeTypes.has(type);
  }

  /** Locks further lanes of keys. Waiting now could deadlock, so those that are not free are left for a later commit. */
  async tryLock(wanted: Lane[]): Promise<void> {
    const { node, tx, now } = this.#commit;
    const lanes = distinct(wanted).filter((lane) => !this.#gates.has(laneName(lane)));
    if (lanes.length === 0) return;
    const results = await tx.tryLockLanes(lanes);
    for (const [index, lane] of lanes.entries()) {
      if (results[index] === "locked") continue;
      if (results[index] === "missing") node.checkLanes([lane]);
      else node.wake("dispatcher", now + BUSY_PAUSE_MS);
    }
    this.#commit.catchUpWithClock();
    const gates = await this.#open(lanes.filter((_, index) => results[index] === "locked"));
    // Nothing is released here, so a lane that other limits have checked must not pass for up to date.
    const holding = gates.filter(({ hasHeld }) => hasHeld);
    const counts = holding.length > 0 ? await tx.counts() : [];
    this.#checkAgain(
      holding.filter(({ type, record }) => record?.checkedWith !== checkedWith(this.#commit, counts, type)),
    );
  }

  /** Says whether a locked lane has room for one more job, and if so counts that job. */
  admit(lane: Lane): boolean {
    const gate = this.#gates.get(laneName(lane));
    // An unchecked lane may hold a job that comes before this one.
    if (!gate || gate.isUnchecked) {
      this.hasMetBusyLane = true;
      return false;
    }
    if (room(gate) <= 0) {
      gate.hasTurnedAway = true;
      return false;
    }
    gate.active++;
    gate.starts++;
    return true;
  }

  /** Holds the queued jobs of every lane for which `admit` found no room. */
  async holdTurnedAway(): Promise<void> {
    const full = [...this.#gates.values()].filter(({ hasTurnedAway }) => hasTurnedAway);
    if (full.length === 0) return;
    await this.#commit.tx.holdJobs(full.map(({ type, key }) => ({ type, key })));
    for (const gate of full) gate.hasHeld = true;
  }

  /** Brings the lanes' rows up to date, and deletes those of lanes that have fallen out of use. */
  async save(): Promise<void> {
    if (this.#gates.size === 0) return;
    const commit = this.#commit;
    const counts = await commit.tx.counts();
    for (const gate of this.#gates.values()) {
      const { type, key, record } = gate;
      if (gate.hasHeld) {
        const waitingFor = waitingForAt(gate);
        const checked = gate.isUnchecked ? UNCHECKED : checkedWith(commit, counts, type);
        if (record?.waitingFor !== waitingFor || record.checkedWith !== checked)
          commit.changes.lanes.push({ type, key, waitingFor, checkedWith: checked });
      } else if (record && isUnused(gate)) commit.changes.deletedLanes.push({ type, key });
    }
    // This commit's responses are made from the rows in memory, which do not have what their lane's row says.
    for (const { row } of commit.jobs.values()) {
      const gate =
        row.queue === "start" || row.queue === "held" ? this.#gates.get(laneName(laneOf(row))) : undefined;
      if (gate) row.waitingFor = gate.hasHeld ? waitingForAt(gate) : null;
    }
  }

  async #open(lanes: Lane[]): Promise<Gate[]> {
    if (lanes.length === 0) return [];
    const { tx, deps } = this.#commit;
    const usages = await tx.laneUsage(lanes);
    const gates: Gate[] = [];
    for (const [index, { type, key }] of lanes.entries()) {
      const usage = usages[index];
      if (usage)
        gates.push(Object.assign(usage, { type, key, limits: deps.types.keyLimitsAnywhere(type) ?? {} }));
    }
    for (const gate of gates) this.#gates.set(laneName(gate), gate);
    return gates;
  }

  /** Leaves the lanes to a later commit. Their rows say so too, in case this node makes no such commit. */
  #checkAgain(lanes: Lane[], time = 0): void {
    for (const lane of lanes) {
      const gate = this.#gates.get(laneName(lane));
      if (gate) gate.isUnchecked = true;
    }
    this.#commit.node.checkLanes(
      lanes.map(({ type, key }) => ({ type, key })),
      time,
    );
  }

  async #releaseWhatFits(): Promise<void> {
    const commit = this.#commit;
    const open = [...this.#gates.values()].filter((gate) => gate.hasHeld && room(gate) > 0);
    if (open.length === 0) return;
    const counts = await commit.tx.counts();
    const releases = open.map((gate) => {
      const stranded = strandedOf(commit, counts, gate.type).reduce((sum, { count }) => sum + count, 0);
      return {
        type: gate.type,
        key: gate.key,
        count: Math.min(room(gate) + stranded, Number.MAX_SAFE_INTEGER),
      };
    });
    this.#checkAgain(await commit.tx.releaseJobs(releases), commit.now + BUSY_PAUSE_MS);
    commit.hints.add("queues");
  }
}

/** A lane that is in use will be locked again, when a job of it ends or a start expires. Its row is kept for that. */
function isUnused({ limits, hasQueued, active, starts }: Gate): boolean {
  if (limits.concurrencyPerKey === undefined && limits.rateLimitPerKey === undefined) return true;
  return !hasQueued && active === 0 && starts === 0;
}

function distinct(lanes: Lane[]): Lane[] {
  return [...new Map(lanes.map((lane) => [laneName(lane), lane])).values()];
}
