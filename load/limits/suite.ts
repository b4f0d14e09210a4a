// Measures what a request body costs: a small one, ones beyond the limits, and ones up to them. Then checks
// that large work leaves the service responsive, and within a small heap.

import type { RowSuite } from "../harness/suite.js";
import { growth } from "./growth.js";
import { largeWork } from "./large-work.js";
import { manyJobs } from "./many-jobs.js";
import { refusals } from "./refusals.js";
import { smallBody } from "./small-body.js";
import { unread } from "./unread.js";

export default {
  rows: { "small-body": smallBody, refusals, growth, "large-work": largeWork, "many-jobs": manyJobs, unread },
} satisfies RowSuite;
