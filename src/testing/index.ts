export { NotDeterministicError } from "./replay-check.js";
export { runJob, startJob, type TestOptions } from "./start-job.js";
export { neverEnds, type Stub, type StubContext } from "./tasks.js";
export type { TestJob } from "./test-job.js";
