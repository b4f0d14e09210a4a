// Checks the ways of submitting that need more than one commit's view, on three nodes that are killed meanwhile.
import { countOption } from "../harness/options.js";
import type { RowSuite } from "../harness/suite.js";
import { transactions } from "./transactions.js";
import { unique } from "./unique.js";

export default {
  options: [countOption("--count <count>", "how many submissions", 10_000)],
  rows: { transactions, unique },
} satisfies RowSuite<{ count: number }>;
