// A start counts against its rate limit until a stored time. That time is too late once the limit's period has been
// shortened, by the API or a deploy, or once the clock has been set back.
import type { NodeSession } from "../node-session.js";
import type { Allowances } from "./allowances.js";
import type { Desk } from "./desk.js";

/** The time of each session's last look. A session that a failed commit has discarded takes its entry along. */
const lookedAt = new WeakMap<NodeSession, number>();

/** Makes starts expire no later than if they took place now: those of the `changed` limits, or if need be of all. */
export async function shortenWindows(desk: Desk, allowances: Allowances, changed: string[]): Promise<void> {
  const { commit } = desk;
  const { node, deps, tx, now } = commit;
  const names = [...changed];
  if (now < (lookedAt.get(node) ?? Infinity))
    names.push(
      ...Object.keys(deps.types.limits),
      ...(await tx.storedRecords("limit")).map(({ name }) => name),
    );
  lookedAt.set(node, now);
  if (names.length === 0) return;
  await allowances.define(names);
  const store = await desk.store();
  for (const name of new Set(names)) {
    const rate = allowances.limit(name)?.rateLimit;
    if (!(await store.shortenStarts(name, rate ? now + rate.perMs + 1 : now))) continue;
    commit.hasWritten = true;
    desk.areLimitsAffected = true;
  }
}
