// Runs an endless loop over each built-in until a budget ends it, to check that operations track time.
// `ONLY=text` runs the loops that have that text.
import { BudgetError, type ProgramHost, programFromSource } from "../../src/expressions/program/index.js";
import { checkTarget } from "../harness/report.js";
import type { SingleSuite } from "../harness/suite.js";
import { FIXTURES, LOOPS } from "./loops.js";

const MAX_TOTAL_MS = 3000;
const MAX_HELD_MS = 1000;

function* inTurn(branches: Iterable<unknown>[]): Generator<unknown, unknown[]> {
  for (const branch of branches) yield* branch;
  return [];
}

const HOST = { giveWay: () => [undefined], all: inTurn } as unknown as ProgramHost;

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Gives the processor time of the whole loop, and the most of it in which the loop did not give way. */
function measure(body: string): { totalMs: number; heldMs: number; budget: string } {
  const fixtures = Object.entries(FIXTURES).filter(([name]) => new RegExp(`\\b${name}\\b`).test(body));
  const declarations = fixtures.map(([name, code]) => `const ${name} = ${code};`).join("\n");
  const steps = programFromSource(`() => { ${declarations}\nfor (let i = 0; ; i++) { ${body}; } }`, {}).run(
    {},
    HOST,
  );
  const began = cpuMs();
  let [heldMs, last, budget] = [0, began, ""];
  while (budget === "") {
    try {
      steps.next();
    } catch (error) {
      if (!(error instanceof BudgetError)) throw new Error(`${body} threw ${error}`);
      budget = error.budget;
    }
    const now = cpuMs();
    heldMs = Math.max(heldMs, now - last);
    last = now;
    if (now - began > 2 * MAX_TOTAL_MS) budget ||= "(stopped)";
  }
  return { totalMs: last - began, heldMs, budget };
}

async function run(): Promise<void> {
  const results = [];
  console.log("total ms  held ms  ended by       loop");
  for (const body of LOOPS.filter((loop) => loop.includes(process.env.ONLY ?? ""))) {
    const { totalMs, heldMs, budget } = measure(body);
    console.log(
      `${totalMs.toFixed(0).padStart(8)} ${heldMs.toFixed(0).padStart(8)}  ${budget.padEnd(14)} ${body}`,
    );
    results.push({ totalMs, heldMs });
    // Lets the last loop's data be collected.
    await new Promise(setImmediate);
  }
  const most = (field: "totalMs" | "heldMs", all: Record<typeof field, number>[]): number =>
    Math.max(...all.map((one) => one[field]));
  checkTarget("The longest endless loop", most("totalMs", results), "ms", { max: MAX_TOTAL_MS });
  checkTarget("The longest time without giving way", most("heldMs", results), "ms", { max: MAX_HELD_MS });
}

export default { run } satisfies SingleSuite;
