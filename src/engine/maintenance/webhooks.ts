import { formatInstant } from "../../model/time.js";
import type { Delivery } from "../../model/webhook.js";
import type { Commit } from "../commit.js";
import { postponedTime, retryTime } from "../webhooks/back-off.js";
import { removeDelivery, saveDelivery } from "../webhooks/deliveries.js";
import type { DeliveryOutcome } from "../webhooks/sender.js";
import { Slots } from "../webhooks/slots.js";
import type { MaintenanceTask } from "./task.js";

const BATCH = 250;
/** Short, so that what a dead node had in flight is soon taken up; a live one renews its claims. */
const CLAIM_MS = 4000;
const RENEW_MS = 1000;

/**
 * Delivers webhooks, at least once. A delivery is a record that is stored with its job's end, and that any node may
 * claim when it is due. A claim only postpones the due time, so it expires by itself if its node dies.
 */
export class Webhooks implements MaintenanceTask {
  #renewAt = 0;

  async run(commit: Commit): Promise<number> {
    const { tx, now, node } = commit;
    const slots = new Slots();
    const isRenewing = now >= this.#renewAt;
    if (isRenewing) this.#renewAt = now + RENEW_MS;
    let inFlight = 0;
    for (const [id, { delivery, outcome }] of commit.deps.webhookSender.attempts) {
      if (outcome) {
        recordOutcome(commit, id, delivery, outcome);
        continue;
      }
      inFlight++;
      slots.take(delivery);
      if (isRenewing) saveDelivery(commit, id, delivery, now + CLAIM_MS);
    }

    const nextDue = async (): Promise<number> =>
      node.drainBy === undefined && slots.free > 0 ? ((await tx.nextDue("webhook")) ?? Infinity) : Infinity;
    let dueAt = await nextDue();
    if (dueAt <= now) {
      inFlight += await claim(commit, slots);
      dueAt = await nextDue();
    }
    if (inFlight > 0) dueAt = Math.min(dueAt, this.#renewAt);
    // A node that is draining waits for its attempts, and must be woken when it may wait no longer.
    if (node.drainBy !== undefined && node.drainBy > now) dueAt = Math.min(dueAt, node.drainBy);
    return dueAt;
  }
}

/** Claims the due deliveries that there is room for, and gives their number. They are sent after the commit. */
async function claim(commit: Commit, slots: Slots): Promise<number> {
  const { tx, now } = commit;
  await commit.lockRecords();
  const claimed = new Map<string, Delivery>();
  for (const { name, value } of await tx.records("webhook", { dueBy: now, limit: BATCH })) {
    if (slots.free <= 0) break;
    const delivery: Delivery = JSON.parse(value);
    if (slots.take(delivery)) claimed.set(name, delivery);
    else saveDelivery(commit, name, delivery, postponedTime(delivery, now));
  }

  const stored = await tx.records("webhookBody", { names: [...claimed.keys()] });
  const bodies = new Map(stored.map(({ name, value }) => [name, value]));
  for (const [id, delivery] of claimed) {
    const body = bodies.get(id);
    // No body: a node that was frozen past its claim wrote the record back, after another had delivered it.
    if (body === undefined) removeDelivery(commit, id);
    else {
      saveDelivery(commit, id, delivery, now + CLAIM_MS);
      commit.outbox.afterwards(() => commit.deps.webhookSender.send(id, delivery, body));
    }
  }
  return bodies.size;
}

function recordOutcome(commit: Commit, id: string, before: Delivery, outcome: DeliveryOutcome): void {
  const { webhookSender, log } = commit.deps;
  commit.outbox.afterwards(() => webhookSender.attempts.delete(id));
  if (outcome.isDelivered) {
    removeDelivery(commit, id);
    commit.count("webhooksDelivered");
    return;
  }

  const delivery = { ...before, failures: before.failures + 1 };
  const retryAt = retryTime(delivery, outcome, commit.now);
  // Only the host, since a webhook's path is often its secret.
  const fields = {
    job: id,
    host: new URL(delivery.url).host,
    attempt: delivery.failures,
    reason: outcome.reason,
  };
  if (retryAt === undefined) {
    removeDelivery(commit, id);
    commit.count("webhooksAbandoned");
    log("warn", "A webhook was given up", fields);
  } else {
    saveDelivery(commit, id, delivery, retryAt);
    commit.count("webhookRetries");
    const level = delivery.failures === 1 ? "warn" : "debug";
    log(level, "A webhook failed, and will be tried again", { ...fields, retryAt: formatInstant(retryAt) });
  }
}
