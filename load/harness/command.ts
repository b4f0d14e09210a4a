// Parses the command line of `npm run bench`, and runs the suite that it names.
import { Command } from "commander";
import { printMachine, printTableHeader } from "./report.js";
import type { Registry, RowSuite } from "./suite.js";

const COMMAND = "npm run bench --";

function help(suites: Registry, defaultSuite: string): string {
  const width = Math.max(...Object.keys(suites).map((name) => name.length));
  return [
    `Usage: ${COMMAND} [suite] [rows...] [options]`,
    "",
    "Suites:",
    ...Object.entries(suites).map(([name, [summary]]) => `  ${name.padEnd(width)}  ${summary}`),
    "",
    `The default suite is ${defaultSuite}. The exit code is 1 if a target is missed or a check fails.`,
    `For a suite's rows and options: ${COMMAND} <suite> --help`,
  ].join("\n");
}

async function runRows<Options>(suite: RowSuite<Options>, names: string[], options: Options): Promise<void> {
  await suite.before?.(options);
  if (suite.columns) printTableHeader(suite.columns);
  for (const [name, row] of Object.entries(suite.rows)) {
    if (names.length > 0 && !names.includes(name)) continue;
    if (!suite.columns) console.log(`\n${name}`);
    await row(options);
  }
  await suite.after?.(options);
}

/** Runs the suite that the first argument names. If it names none, all the arguments go to the default suite. */
export async function runCommand(args: string[], suites: Registry, defaultSuite: string): Promise<void> {
  const [first = "", ...rest] = args;
  if (first === "--help" || first === "-h") return console.log(help(suites, defaultSuite));

  const isNamed = Object.hasOwn(suites, first);
  const name = isNamed ? first : defaultSuite;
  const entry = suites[name];
  if (!entry) throw new Error(`The default suite, ${name}, is not registered.`);
  const [summary, load] = entry;
  const { default: suite } = await load();

  const command = new Command(`${COMMAND} ${name}`).description(summary);
  for (const option of suite.options ?? []) command.addOption(option);
  const rows = "rows" in suite ? Object.keys(suite.rows) : [];
  if (rows.length > 0) command.argument("[rows...]", `which to run (default: all): ${rows.join(", ")}`);
  command.parse(isNamed ? rest : args, { from: "user" });

  const unknown = command.args.find((row) => !rows.includes(row));
  if (unknown !== undefined) {
    const problem =
      unknown === first && !isNamed
        ? `unknown suite or row '${unknown}'\nSuites: ${Object.keys(suites).join(", ")}`
        : `unknown row '${unknown}'`;
    command.error(`error: ${problem}\nRows of ${name}: ${rows.join(", ")}`);
  }

  printMachine();
  // Only the suite knows the type of the options that it declared.
  const options = command.opts<never>();
  await ("rows" in suite ? runRows(suite, command.args, options) : suite.run(options));
}
