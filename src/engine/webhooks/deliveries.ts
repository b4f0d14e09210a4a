// Stores webhook deliveries: a record for each, and one for its body. maintenance/webhooks.ts sends them.
import type { JobRow } from "../../model/job.js";
import { jobJson } from "../../model/job-json.js";
import type { Delivery } from "../../model/webhook.js";
import type { Commit } from "../commit.js";

/** Stores the delivery of a job that has just ended, with its body, since the job may be deleted before it arrives. */
export function addDelivery(commit: Commit, row: JobRow, url: string): void {
  if (!commit.deps.settings.webhooks) return;
  const body = jobJson(row);
  commit.changes.records.push({ kind: "webhookBody", name: row.id, value: body, dueAt: null });
  saveDelivery(commit, row.id, { url, since: commit.now, failures: 0, length: body.length }, commit.now);
  commit.node.wake("webhooks");
}

/** Stores the delivery's record. From `dueAt` on, any node may send it. */
export function saveDelivery({ changes }: Commit, id: string, delivery: Delivery, dueAt: number): void {
  changes.records.push({ kind: "webhook", name: id, value: JSON.stringify(delivery), dueAt });
}

/** Deletes the delivery's record and its body. */
export function removeDelivery({ changes }: Commit, id: string): void {
  changes.deletedRecords.push({ kind: "webhook", name: id }, { kind: "webhookBody", name: id });
}
