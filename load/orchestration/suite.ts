// Measures what sleeping jobs, children and the backlog of one key cost as they grow.

import type { RowSuite } from "../harness/suite.js";
import { children } from "./children.js";
import { hotKey } from "./hot-key.js";
import { sleepers } from "./sleepers.js";

export default { rows: { sleepers, children, "hot-key": hotKey } } satisfies RowSuite;
