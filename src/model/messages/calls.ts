// A call is a step's request that only the engine can carry out. The engine stores the effect and the step's `began`
// event in one commit, and then answers. So however the job is interrupted, the effect takes place once.
import type { BulkOrder } from "../bulk.js";
import type { BeganData } from "../event.js";
import type { Submission } from "../job.js";
import type { Encoded } from "../value.js";

export type Call =
  /** Its result is the id of the job that takes the submission. */
  | { kind: "spawn"; job: Submission }
  /** Its result is the child's id. */
  | { kind: "child"; job: Submission }
  /** Fires a schedule's next instants, in order. Its result is a `BackfillPage`. */
  | { kind: "backfill"; schedule: string; after: number; to: number }
  /** Acts on `limit` at most of the matching jobs whose ids are below `before`. Its result is a `BulkPage`. */
  | { kind: "bulk"; order: BulkOrder; before: string; limit: number };

export interface CallReport {
  call: Call;
  /** Whether the call may be told to wait for room in the queue. */
  mayWait: boolean;
  step: string;
  began: BeganData;
}

/** Only a result has been stored. */
export type Answer =
  | { kind: "result"; value: Encoded }
  | { kind: "refusal"; error: Encoded }
  /** Another node has what the call needs, or other work goes first, for a moment. */
  | { kind: "busy" }
  /** The queue has no room for more jobs of this type. */
  | { kind: "full"; type: string };
