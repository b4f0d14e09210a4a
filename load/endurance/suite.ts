// Runs the checks that are too heavy for the tests. Linux only, because they read /proc.

import type { RowSuite } from "../harness/suite.js";
import { crashLoop } from "./crash-loop.js";
import { fsync } from "./fsync.js";
import { growth } from "./growth.js";
import { overload } from "./overload.js";
import { watchers } from "./watchers.js";
import { memory, size } from "./waves.js";

export default {
  rows: { fsync, "crash-loop": crashLoop, overload, watchers, memory, size, growth },
} satisfies RowSuite;
