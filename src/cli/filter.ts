// The flags by which commands select jobs.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { JobSelection, JobState } from "../client/index.js";
import { JOB_STATES } from "../model/job.js";
import { WAIT_KINDS } from "../model/wait.js";
import { wholeNumber } from "./remote.js";

function parseStates(text: string): JobState[] {
  return text.split(",").map((name) => {
    const state = JOB_STATES.find((each) => each === name.trim());
    if (!state) throw new InvalidArgumentError(`Allowed choices are ${JOB_STATES.join(", ")}.`);
    return state;
  });
}

const TIME = "only those since an instant, or a duration ago such as 1h";

/** Commander stores each flag's value under the name of its field. */
const flags = (): Record<keyof JobSelection, Option[]> => ({
  id: [new Option("--id <ids>", "only those with one of these ids, with commas")],
  state: [
    new Option("--state <state>", "only those in this state, or several with commas")
      .choices(JOB_STATES)
      .argParser(parseStates),
  ],
  type: [new Option("--type <type>", "only those of this type")],
  key: [new Option("--key <key>", "only those with this key")],
  tag: [new Option("--tag <tag>", "only those with this tag")],
  parent: [new Option("--parent <id>", "only the children of this job")],
  createdAfter: [new Option("--created-after <time>", TIME)],
  createdBefore: [new Option("--created-before <time>", "only those before it")],
  finishedAfter: [new Option("--finished-after <time>", "only those that ended since it")],
  finishedBefore: [new Option("--finished-before <time>", "only those that ended before it")],
  error: [new Option("--error <text>", "only those with this in the error's name, code or message")],
  step: [new Option("--step <name>", "only those that failed at this step")],
  fingerprint: [new Option("--fingerprint <group>", "only those in this group of `stepwell failures`")],
  text: [new Option("--text <text>", "only those with this in the input")],
  // The program takes `--version` for itself, wherever it stands.
  version: [
    new Option("--type-version <number>", "only those of this version of their type").argParser(
      wholeNumber(0),
    ),
  ],
  waitingFor: [new Option("--waiting-for <kind>", "only those with this kind of wait").choices(WAIT_KINDS)],
  root: [
    new Option("--root", "only those with no parent"),
    new Option("--no-root", "only those with a parent"),
  ],
  retried: [
    new Option("--retried", "only those that have been retried"),
    new Option("--no-retried", "only those that have not"),
  ],
});

/** Adds the flags to a command. */
export function withFilter(command: Command): Command {
  for (const option of Object.values(flags()).flat()) command.addOption(option);
  return command;
}

/** Gives the fields that the command's flags have set. */
export function selectionOf(command: Command): JobSelection {
  const entries = Object.entries(flags()).map(([field, [option]]) => [
    field,
    command.getOptionValue(option?.attributeName() ?? ""),
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
