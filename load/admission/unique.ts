import { setTimeout as sleep } from "node:timers/promises";
import { CONFLICT_POLICIES } from "../../src/model/unique.js";
import type { SubmissionFields } from "../../src/model/wire.js";
import { requestWithRetry } from "../chaos/client.js";
import { seeded } from "../chaos/random.js";
import { Violations } from "../chaos/violations.js";
import { checkNoViolations, print } from "../harness/report.js";
import { underKills } from "./under-kills.js";

const KEYS = 100;
const POLICIES = [...CONFLICT_POLICIES, "debounce"] as const;

function fieldsOf(key: string, policy: (typeof POLICIES)[number]): SubmissionFields {
  return policy === "debounce"
    ? { key, debounce: { key, delay: 150, maxDelay: 1000 } }
    : { unique: { key, onConflict: policy } };
}

/** Submits over a hundred keys, each with one policy. Every submission is sent to two nodes at once, with one idempotency key. */
export async function unique({ count }: { count: number }): Promise<void> {
  const violations = new Violations();
  const lastAccepted = new Map<string, number>();
  const random = seeded(1, "unique");
  const { jobs, trace } = await underKills((cluster) =>
    Promise.all(
      Array.from({ length: KEYS }, async (_, index) => {
        const policy = POLICIES[index % POLICIES.length] ?? "existing";
        const key = `${policy}-${index}`;
        for (let serial = 0; serial < count / KEYS; serial++) {
          const body = {
            type: "admitted",
            input: { key, serial, busyMs: 1 + random(400) },
            ...fieldsOf(key, policy),
          };
          const send = (): Promise<{ status: number; body: { id?: string } }> =>
            requestWithRetry(cluster, "/jobs", { key: `${key} ${serial}`, body });
          const replies = await Promise.all([send(), send()]);
          const ids = new Set(replies.flatMap((reply) => reply.body.id ?? []));
          if (ids.size > 1) violations.add("One submission went to two jobs", `${key} ${serial}`);
          if (replies.some(({ status }) => status !== 202 && !(status === 409 && policy === "reject")))
            violations.add("A submission was refused", JSON.stringify(replies));
          if (policy !== "existing" && ids.size > 0) lastAccepted.set(key, serial);
          await sleep(random(300));
        }
      }),
    ),
  );

  const latest = new Map<string, { job: string; serial: number }>();
  const over = new Set<string>();
  for (const run of trace) {
    const before = latest.get(run.key)?.job;
    if (before !== undefined && before !== run.job) over.add(before);
    if (over.has(run.job))
      violations.add("A key had two jobs running", `${run.key}: ${run.job} and ${before}`);
    latest.set(run.key, run);
  }
  for (const [key, serial] of lastAccepted)
    if (latest.get(key)?.serial !== serial) violations.add("The last accepted input was not run last", key);
  for (const { id, state } of jobs.values())
    if (state !== "succeeded" && state !== "cancelled")
      violations.add("A job did not end well", `${id} is ${state}`);
  print("submissions", count);
  print("jobs", jobs.size);
  checkNoViolations(
    violations.summary(),
    "No key had two jobs running, and each last input was run unless it met `existing`.",
  );
}
