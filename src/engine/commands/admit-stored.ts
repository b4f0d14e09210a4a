// Admits the submissions that applications have committed with the SQL function `submit`. They are accepted already, so
// `--max-queued` does not apply, and a refusal becomes a failed job.
import { StepwellError } from "../../model/errors.js";
import { aliasOf } from "../../model/job-id.js";
import type { CheckedSubmission, Command } from "../../model/messages/server.js";
import { isProgramVersion } from "../../model/program.js";
import { encodeRefusal } from "../../model/refusal.js";
import { admitOrMerge, admitRefusal } from "../admission.js";
import { learnPeers } from "../cluster/peers.js";
import type { Commit } from "../commit.js";
import type { IdempotencyKeys } from "../idempotency.js";
import { JobBusy } from "../job-busy.js";
import { syncPrograms } from "../programs/sync.js";
import { respond } from "./respond.js";

/** Gives the id of the job that takes the submission. Throws only `JobBusy`. */
function admitOne(
  commit: Commit,
  { job, idempotency, refusal }: CheckedSubmission,
  keys: IdempotencyKeys,
): string {
  try {
    const [earlier] = keys.earlier(idempotency) ?? [];
    if (earlier !== undefined) return earlier;
    if (refusal !== undefined) return admitRefusal(commit, job, refusal).id;
    const { id } = admitOrMerge(commit, job, { kind: "request" });
    if (idempotency) keys.remember(idempotency, [id]);
    return id;
  } catch (error) {
    if (!(error instanceof StepwellError)) throw error;
    return admitRefusal(commit, job, encodeRefusal(error)).id;
  }
}

/** Whether the HTTP thread has checked it without the type's newest version: another node's, or a program's. */
function isOutdated({ deps }: Commit, { job }: CheckedSubmission): boolean {
  const { types } = deps;
  const [own = 0] = types.get(job.type)?.versions.slice(-1) ?? [];
  if (types.versionsElsewhere(job.type).some((version) => version > own)) return true;
  return isProgramVersion(own) && own !== job.version;
}

/**
 * It leaves an outdated submission for a later check, here or on another node. It stops at a submission that must wait for another
 * node, so that those of one key keep their order.
 */
export async function admitStored(
  commit: Commit,
  command: Command<"admitStored">,
  keys: IdempotencyKeys,
): Promise<void> {
  const { cluster } = commit.tx;
  const present = await cluster?.lockSubmissions(command.submissions.map(({ job }) => job.id));
  const waiting = new Set(present);
  if (waiting.size > 0) {
    await learnPeers(commit);
    await syncPrograms(commit);
  }
  const taken: string[] = [];
  const leftTypes = new Set<string>();
  try {
    for (const submission of command.submissions) {
      const { id, type } = submission.job;
      if (!waiting.has(id)) continue;
      if (isOutdated(commit, submission)) leftTypes.add(type);
      if (leftTypes.has(type)) continue;
      const taker = admitOne(commit, submission, keys);
      if (taker !== id) keys.remember({ key: aliasOf(id), fingerprint: "" }, [taker]);
      taken.push(id);
    }
  } catch (error) {
    if (!(error instanceof JobBusy)) throw error;
  }
  if (taken.length > 0) await cluster?.deleteSubmissions(taken);
  respond(commit, command, () => taken.length);
}
