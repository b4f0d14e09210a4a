// The entry point `stepwell/testing`: runs a job in the test's own thread, with stubs and a clock that skips.

export { NotDeterministicError } from "./replay-check.js";
export { runJob, startJob, type TestOptions } from "./start-job.js";
export { neverEnds, type Stub, type StubContext } from "./tasks.js";
export type { TestJob } from "./test-job.js";
