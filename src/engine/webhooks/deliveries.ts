import { jobJson } from "../../model/job-json.js";
import type { Delivery } from "../../model/webhook.js";
import type { Commit } from "../commit.js";

/** Stores the deliveries of the jobs that the commit has ended, each with its body, since the job may be deleted first. */
export async function addDeliveries(commit: Commit): Promise<void> {
  for (const job of commit.endedWithWebhook.splice(0)) {
    const [row = job.row] = await commit.withPayloads([job.row]);
    const body = jobJson(row);
    const delivery = { url: row.options?.webhook ?? "", since: commit.now, failures: 0, length: body.length };
    commit.changes.records.push({ kind: "webhookBody", name: row.id, value: body, dueAt: null });
    saveDelivery(commit, row.id, delivery, commit.now);
    commit.node.wake("webhooks");
    await commit.keepBounded(body.length);
  }
}

/** Stores the delivery's record. From `dueAt` on, any node may send it. */
export function saveDelivery({ changes }: Commit, id: string, delivery: Delivery, dueAt: number): void {
  changes.records.push({ kind: "webhook", name: id, value: JSON.stringify(delivery), dueAt });
}

/** Deletes the delivery's record and its body. */
export function removeDelivery({ changes }: Commit, id: string): void {
  changes.deletedRecords.push({ kind: "webhook", name: id }, { kind: "webhookBody", name: id });
}
