// Enforces `concurrencyPerKey` and `rateLimitPerKey`. When a claim meets a job whose key is at its limit, all queued
// jobs of that key are *held*: moved out of the `start` queue, so that no later claim looks at them. When one of the
// key's jobs ends or one of its starts leaves the window, as many as now fit are released again. Releasing too many is
// harmless, since a claim checks every job that it starts.
import { quote } from "../../model/errors.js";
import type { Lane } from "../../model/job.js";
import type { TypeRules } from "../../model/job-type.js";
import type { Wait } from "../../model/wait.js";
import type { LaneUsage } from "../../store/store.js";
import type { Commit } from "../commit.js";
import { hasKeyLimits } from "../type-registry.js";

/** Gives a string that identifies a lane. It is unique because neither a type's name nor a key can hold a NUL. */
export const laneName = ({ type, key }: Lane): string => `${type}\0${key}`;

interface Gate extends Lane, LaneUsage {
  rules: TypeRules;
}

const freePlaces = ({ rules, active }: Gate): number => (rules.concurrencyPerKey ?? Infinity) - active;
const freeStarts = ({ rules, starts }: Gate): number => (rules.rateLimitPerKey?.limit ?? Infinity) - starts;
const room = (gate: Gate): number => Math.min(freePlaces(gate), freeStarts(gate));

function waitAt(gate: Gate): Wait {
  const key = quote(gate.key);
  return freePlaces(gate) <= 0
    ? {
        kind: "concurrencyPerKey",
        message: `Key ${key} has all the jobs under way that concurrencyPerKey allows.`,
      }
    : { kind: "rateLimitPerKey", message: `Key ${key} has started all that rateLimitPerKey allows for now.` };
}

/** Tracks how much room some keys have under their limits, as of one moment in one commit. */
export class KeyGates {
  readonly #gates: Map<string, Gate>;
  readonly #closed = new Set<Gate>();

  /** Reads the lanes' usage, under the lock on limits. Lanes without a limit are left out, and always admit. */
  static async read(
    commit: Commit,
    lanes: Lane[],
    rulesOf = (type: string): TypeRules | undefined => commit.deps.types.get(type),
  ): Promise<KeyGates> {
    const gates = new Map<string, Gate>();
    for (const lane of lanes) {
      const rules = rulesOf(lane.type);
      if (lane.key === "" || !rules || !hasKeyLimits(rules)) continue;
      gates.set(laneName(lane), { type: lane.type, key: lane.key, rules, active: 0, starts: 0 });
    }
    if (gates.size > 0) {
      await commit.lockLimits();
      const usage = await commit.tx.laneUsage([...gates.values()]);
      for (const [index, gate] of [...gates.values()].entries()) Object.assign(gate, usage[index]);
    }
    return new KeyGates(gates);
  }

  private constructor(gates: Map<string, Gate>) {
    this.#gates = gates;
  }

  /** Says whether the lane has room for one more job, and if so counts that job. */
  admit(lane: Lane): boolean {
    const gate = this.#gates.size > 0 ? this.#gates.get(laneName(lane)) : undefined;
    if (!gate) return true;
    if (room(gate) <= 0) {
      this.#closed.add(gate);
      return false;
    }
    gate.active++;
    gate.starts++;
    return true;
  }

  /** Holds the queued jobs of every lane for which `admit` gave false. */
  async holdTheRest(commit: Commit): Promise<void> {
    if (this.#closed.size === 0) return;
    const holds = [...this.#closed].map((gate) => ({ ...gate, waitingFor: JSON.stringify([waitAt(gate)]) }));
    await commit.tx.holdJobs(holds);

    // This commit's responses are made from the rows in memory, so those must change too.
    const reasons = new Map(holds.map((hold) => [laneName(hold), hold.waitingFor]));
    for (const { row } of commit.jobs.values()) {
      const waitingFor =
        row.queue === "start" && reasons.get(laneName({ type: row.type, key: row.key ?? "" }));
      if (waitingFor) Object.assign(row, { queue: "held", waitingFor });
    }
  }

  /** Moves as many held jobs back to `start` as each lane has room for. */
  async releaseWhatFits(commit: Commit): Promise<void> {
    const open = [...this.#gates.values()].filter((gate) => room(gate) > 0);
    if (open.length === 0) return;
    // No claim takes a job whose version has no code, so release enough to reach those that can run.
    const stranded = (await commit.tx.counts()).filter(
      (each) => each.state === "queued" && !commit.deps.types.anyNodeHasCodeFor(each),
    );
    const strandedOf = ({ type }: Lane): number =>
      stranded.reduce((sum, each) => sum + (each.type === type ? each.count : 0), 0);
    await commit.tx.releaseJobs(open.map((gate) => ({ ...gate, count: room(gate) + strandedOf(gate) })));
  }
}
