import type { StepwellError } from "../../model/errors.js";
import { faultOfNeed, type Need, type StepLimit } from "../../model/step-limits.js";
import type { Ticket } from "../../model/ticket.js";
import type { LimitLane, PermitUsage } from "../../store/tickets.js";
import { learnPeers } from "../cluster/peers.js";
import type { Desk } from "./desk.js";
import { heldPrefix, laneOfNeed } from "./places.js";

/** One lane of a limit that the commit has locked. Its usage includes what the commit has handed out. */
export interface Allowance extends LimitLane, PermitUsage {
  limit: StepLimit | undefined;
  hasHeld: boolean;
  /** What is kept free for tickets that are further ahead, and cannot go on yet. */
  reserved: number;
}

/** Gives how much more may be taken now. It is negative while the lane is paused, so that not even a cost of 0 fits. */
export function roomOf({ limit, active, starts, pausedUntil, reserved }: Allowance): number {
  if (pausedUntil !== null) return -1;
  return (
    Math.min((limit?.concurrency ?? Infinity) - active, (limit?.rateLimit?.limit ?? Infinity) - starts) -
    reserved
  );
}

const nameOf = ({ name, key }: LimitLane): string => `${key} ${name}`;

/** The limits on steps, as one commit knows them. Nodes do not wait for each other's locks on limits. */
export class Allowances {
  /** Whether another node had a limit locked. */
  hasMetBusyLimit = false;
  readonly #desk: Desk;
  readonly #limits = new Map<string, StepLimit | undefined>();
  readonly #isLocked = new Map<string, boolean>();
  readonly #lanes = new Map<string, Allowance>();

  constructor(desk: Desk) {
    this.#desk = desk;
  }

  /** Reads the limits' definitions: an override's, or else that of this node's set-up, or else another node's. */
  async define(names: string[]): Promise<void> {
    const { tx, deps, node } = this.#desk.commit;
    const unknown = [...new Set(names)].filter((name) => !this.#limits.has(name));
    if (unknown.length === 0) return;
    const overrides = new Map(
      (await tx.storedRecords("limit", { names: unknown })).map(({ name, value }) => [name, value]),
    );
    const isInSetup = (name: string): boolean =>
      [deps.types, ...node.peers].some(({ limits }) => Object.hasOwn(limits, name));
    // A node that has only just joined may define it.
    if (unknown.some((name) => !overrides.has(name) && !isInSetup(name))) await learnPeers(this.#desk.commit);
    for (const name of unknown) {
      const override = overrides.get(name);
      const ofSetup = [deps.types.limits, ...node.peers.map(({ limits }) => limits)].find((limits) =>
        Object.hasOwn(limits, name),
      );
      this.#limits.set(name, override === undefined ? ofSetup?.[name] : JSON.parse(override));
    }
  }

  /** Gives a limit that `define` has read. */
  limit(name: string): StepLimit | undefined {
    return this.#limits.get(name);
  }

  /** Gives the error of a ticket that could never go on, if it could not. `define` must have read its limits. */
  faultOf({ needs }: Pick<Ticket, "needs">): StepwellError | undefined {
    return needs.map((need) => faultOfNeed(need, this.limit(need.name))).find(Boolean);
  }

  /** Locks those of the limits that are free, and gives their names. */
  async lock(names: string[]): Promise<string[]> {
    const untried = [...new Set(names)].filter((name) => !this.#isLocked.has(name));
    if (untried.length > 0) {
      const { commit } = this.#desk;
      const locked = new Set(await commit.tx.tryLockKeys(untried.map((name) => `limit ${name}`)));
      for (const name of untried) this.#isLocked.set(name, locked.has(`limit ${name}`));
      this.hasMetBusyLimit ||= locked.size < untried.length;
      commit.catchUpWithClock();
    }
    return names.filter((name) => this.#isLocked.get(name));
  }

  /** Locks the lanes' limits where it can, and reads how much of each is in use. */
  async open(lanes: LimitLane[]): Promise<void> {
    const names = lanes.map(({ name }) => name);
    const [locked] = await Promise.all([this.lock(names), this.define(names)]);
    const isLocked = new Set(locked);
    const unread = new Map(
      lanes.filter((lane) => isLocked.has(lane.name) && !this.get(lane)).map((lane) => [nameOf(lane), lane]),
    );
    if (unread.size === 0) return;
    const wanted = [...unread.values()].map((lane) => ({ ...lane, heldPrefix: heldPrefix(lane) }));
    const usages = await (await this.#desk.store()).usage(wanted, this.#desk.commit.now);
    for (const [index, { name, key }] of wanted.entries()) {
      const usage = usages[index];
      if (usage)
        this.#lanes.set(nameOf({ name, key }), { name, key, ...usage, limit: this.limit(name), reserved: 0 });
    }
  }

  /** Gives a lane that `open` has read. There is none if another node has its limit. */
  get(lane: LimitLane): Allowance | undefined {
    return this.#lanes.get(nameOf(lane));
  }

  /** Gives the lane of a need, as `get` does. */
  of(need: Need): Allowance | undefined {
    return this.get(laneOfNeed(need));
  }

  /** Frees what was kept for tickets further ahead, before the lines are gone through again. */
  clearReservations(): void {
    for (const lane of this.#lanes.values()) lane.reserved = 0;
  }
}
