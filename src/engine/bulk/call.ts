// Paces a node's bulk actions, so that they leave most of the engine's time to other work.
import type { JobRow } from "../../model/job.js";
import type { Answer, Call } from "../../model/messages/calls.js";
import type { Commit } from "../commit.js";
import type { NodeSession } from "../node-session.js";
import { bulkPage } from "./page.js";
import { QueueFull } from "./retry.js";

/** While others submit jobs, a page is followed by a rest this many times as long. Its jobs have yet to be written and run. */
const REST_FACTOR = 16;
const MAX_REST_MS = 1000;

/** For each session: when the rest after its last page ends, and what the counter `submitted` is if no other job has come. */
const rests = new WeakMap<NodeSession, { until: number; submitted: number }>();

/** Answers a bulk job's call for its next page. */
export async function answerBulk(
  commit: Commit,
  bulk: JobRow,
  call: Call & { kind: "bulk" },
): Promise<Answer> {
  const { clock, meters } = commit.deps;
  const began = clock.now();
  const submitted = Number(meters.counters.submitted.value);
  const rest = rests.get(commit.node);
  const restLeft = (rest?.until ?? 0) - began;
  if (rest && submitted > rest.submitted && restLeft > 0 && restLeft <= MAX_REST_MS) return { kind: "busy" };
  try {
    const page = await bulkPage(commit, bulk, call);
    rests.set(commit.node, {
      until: clock.now() + Math.min((clock.now() - began) * REST_FACTOR, MAX_REST_MS),
      submitted: submitted + (call.order.action === "retry" ? page.done : 0),
    });
    return { kind: "result", value: JSON.stringify(page) };
  } catch (error) {
    if (error instanceof QueueFull) return { kind: "full", type: error.type };
    throw error;
  }
}
