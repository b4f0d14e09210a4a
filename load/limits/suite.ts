// Measures what a request body costs: a small one, ones beyond the limits, and ones up to them.

import type { RowSuite } from "../harness/suite.js";
import { growth } from "./growth.js";
import { refusals } from "./refusals.js";
import { smallBody } from "./small-body.js";

export default { rows: { "small-body": smallBody, refusals, growth } } satisfies RowSuite;
