// The entry point `stepwell`: what a job module needs to define a job.

export { CancelledError, StepwellError, TimeoutError } from "./model/errors.js";
export type { Duration, Instant } from "./model/time.js";
export type { SubmissionFields } from "./model/wire.js";
export { currentTask } from "./runner/current-task.js";
export {
  defineJob,
  type JobBranch,
  type JobContext,
  type JobDeclarations,
  type JobDefinition,
  type JobStep,
  type JobSteps,
  type RateLimit,
} from "./runner/definition.js";
export { defineSetup } from "./runner/setup.js";
export type { Stored } from "./runner/stored.js";
export type {
  Progress,
  Register,
  RemoteTaskOptions,
  RetryOptions,
  SetupDefinition,
  Task,
  TaskContext,
  TaskOptions,
} from "./runner/task-types.js";
