// The messages that can be sent to a job. If another node owns the job, the message waits in the stored inbox as JSON,
// so these shapes are part of the store's format.
import type { MergedData, StoredEvent } from "../event.js";
import { type Encoded, encodeAround, encodeValue } from "../value.js";

export type JobMessage = (
  | { kind: "cancel" }
  | { kind: "pause" }
  | { kind: "resume" }
  | { kind: "runNow" }
  /** It has taken a submission. */
  | ({ kind: "merged" } & MergedData)
  /** The job that it waits `behind` has ended. */
  | { kind: "unblock" }
  | { kind: "signal"; name: string; data: Encoded }
  /** One of its children has ended. */
  | { kind: "child"; data: Encoded }
  /** An attempt at the remote task with this step's id has ended. */
  | { kind: "worker"; step: string; hasSucceeded: boolean; data: Encoded }
  /** What a worker has sent meanwhile. With `isVoid`, the attempt's chunks so far are reset. */
  | { kind: "heartbeat"; step: string; name: string; progress?: string; chunks?: string[]; isVoid?: true }
  /** A step that waits for permits should ask again. */
  | { kind: "permits"; step: string }
) & {
  /** Set in the stored inbox: when it was accepted. A signal that came in time beats a timeout, however late it arrives. */
  sentAt?: number;
};

/** A message that is for the job's code. It is stored as an event of the same name, and a step takes it from there. */
export type DataMessage = Extract<JobMessage, { data: Encoded }>;

/** A `DataMessage` as the job's journal has it. */
export interface MessageEvent extends Pick<StoredEvent, "seq" | "at" | "step" | "data"> {
  event: DataMessage["kind"];
}

/** Makes the message for a signal. Throws if the body cannot be stored. */
export function signalMessage(name: string, body: unknown): DataMessage {
  return { kind: "signal", name, data: encodeAround({ name }, "body", encodeValue(body, "The signal")) };
}
