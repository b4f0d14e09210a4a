// Reports the failure of a job that has no parent: to the log, and to the setup's `onJobFailed`.
import { newJobId } from "../model/job-id.js";
import { encodeAround } from "../model/value.js";
import { admit, isOfFailureHook } from "./admission.js";
import type { Commit } from "./commit.js";
import { traceparentBelow } from "./telemetry.js";

/** Reports the jobs that the commit has failed. The hook's job is stored with the failure, so neither comes alone. */
export function reportFailures(commit: Commit): void {
  const { types, failureLog } = commit.deps;
  const hook = types.all().find(({ isFailureHook }) => isFailureHook);
  const version = hook?.versions.at(-1);
  for (const { row, error } of commit.failedRoots.splice(0)) {
    const { id, type, key } = row;
    commit.outbox.afterwards(() => failureLog.add(id, type, error));
    if (!hook || version === undefined || isOfFailureHook(commit, row)) continue;
    const input = encodeAround({ id, type, key, tags: row.options?.tags ?? [] }, "error", error);
    const job = { id: newJobId(), type: hook.name, version, input, createdAt: commit.now };
    const traceparent = traceparentBelow(commit, row);
    admit(commit, { ...job, options: { isOfFailureHook: true, traceparent } }, { kind: "failureHook" });
  }
}
