// The job states in display order, and their labels.
import type { JobState } from "../model/job.js";

export const STATE_LABELS: Record<JobState, string> = {
  scheduled: "Scheduled",
  queued: "Queued",
  running: "Running",
  waiting: "Waiting",
  paused: "Paused",
  succeeded: "Succeeded",
  failed: "Failed",
  cancelled: "Cancelled",
};

export const isState = (text: string | undefined): text is JobState =>
  Object.hasOwn(STATE_LABELS, text ?? "");

export const STATES = Object.keys(STATE_LABELS).filter(isState);
