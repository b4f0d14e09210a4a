import { isFinal, type Lane } from "../../model/job.js";
import { canRun } from "../../model/job-type.js";
import { Share } from "../cluster/share.js";
import type { Commit } from "../commit.js";
import type { Job } from "../job.js";
import type { Duty } from "../node.js";
import { hasLimits } from "../type-board.js";
import { Claimer } from "./claim.js";
import { KeyGates } from "./key-limits.js";
import { start } from "./start.js";
import { Turns } from "./turns.js";

/**
 * Ends every commit by starting what may start. While the node has room and nobody is in line, a job whose type
 * has no limits takes the short way: it starts in the commit that queued it, and no query is made. Every other
 * job is put in line in the store and claimed from there, in that same commit if it can be.
 */
export class Dispatcher implements Duty {
  /** When to look at the stored lines even though this node has changed nothing in them. */
  dueAt = 0;
  /** Whether jobs may be in line for no other reason than that this node was full. */
  #hasBacklog = true;
  readonly #share = new Share();
  readonly #turns = new Turns();
  readonly #claimer = new Claimer(this.#turns);

  expect(time: number): void {
    this.dueAt = Math.min(this.dueAt, time);
  }

  async run(commit: Commit): Promise<void> {
    const isDue = this.dueAt <= commit.now;
    const ready = [...commit.ready].filter(({ row }) => row.state === "queued");
    const short = isDue || this.#hasBacklog ? [] : this.#takeTheShortWay(commit, ready);
    if (short.length > 0) await start(commit, short);
    const rest = short.length === ready.length ? [] : ready.filter(({ row }) => row.state === "queued");
    if (rest.length > 0) await this.#turns.assign(commit, rest);

    const freed = this.#freedLanes(commit);
    if (!(isDue || this.#hasBacklog || rest.length > 0 || freed)) return;
    await commit.flush();
    const expired = isDue ? await this.#expireStarts(commit) : [];
    const lanes = [...(freed ?? []), ...expired];
    const gates = await KeyGates.read(commit, lanes, (type) => commit.engine.types.keyLimitsAnywhere(type));
    await gates.releaseWhatFits(commit);

    const freeSlots = await this.#share.limit(commit, this.#freeSlots(commit));
    const end = freeSlots > 0 ? await this.#claimer.claim(commit, freeSlots) : "full";
    this.#hasBacklog = end !== "empty";
    if (end === "more") this.dueAt = 0;
  }

  #freeSlots({ node }: Commit): number {
    return node.drainBy === undefined ? node.runs.freeSlots : 0;
  }

  /** If not all would fit, none goes this way: which of them is first is then for the line to say. */
  #takeTheShortWay(commit: Commit, ready: Job[]): Job[] {
    if (ready.length > this.#freeSlots(commit) || !this.#share.allows(commit, ready)) return [];
    if (ready.reduce((size, { row }) => size + row.size, 0) > commit.node.runs.freeSize) return [];
    return ready
      .filter(({ row }) => {
        const type = commit.engine.types.get(row.type);
        return type && canRun(type, row.version) && !type.paused && !hasLimits(type);
      })
      .sort((a, b) => b.row.priority - a.row.priority);
  }

  /** The lanes in which a place may have come free. Undefined if no job of a limited type has moved at all. */
  #freedLanes({ moved, engine }: Commit): Lane[] | undefined {
    let lanes: Lane[] | undefined;
    for (const { row } of moved) {
      const type = engine.types.get(row.type);
      const isKeyLimited = row.key !== null && engine.types.keyLimitsAnywhere(row.type) !== undefined;
      if (!isKeyLimited && !(type && hasLimits(type))) continue;
      lanes ??= [];
      // A job that is paused before its start may have been released, and must pass that on.
      const hasLeft = isFinal(row.state) || row.state === "paused";
      if (hasLeft && isKeyLimited) lanes.push({ type: row.type, key: row.key ?? "" });
    }
    return lanes;
  }

  async #expireStarts({ store, now }: Commit): Promise<Lane[]> {
    this.dueAt = (await store.nextDue("starts")) ?? Infinity;
    if (this.dueAt > now) return [];
    await store.lockLimits();
    const lanes = await store.expireStarts(now);
    this.dueAt = (await store.nextDue("starts")) ?? Infinity;
    return lanes;
  }
}
