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

const TIME = "an instant, or a duration ago such as 1h";

/** Commander stores each flag's value under the name of its field. */
const flags = (): Record<keyof JobSelection, Option[]> => ({
  id: [new Option("--id <ids>", "with one of these ids, with commas")],
  state: [
    new Option("--state <state>", "in this state, or several with commas")
      .choices(JOB_STATES)
      .argParser(parseStates),
  ],
  type: [new Option("--type <type>", "of this type")],
  key: [new Option("--key <key>", "with this key")],
  tag: [new Option("--tag <tag>", "with this tag")],
  parent: [new Option("--parent <id>", "the children of this job")],
  createdAfter: [new Option("--created-after <time>", TIME)],
  createdBefore: [new Option("--created-before <time>", "likewise")],
  finishedAfter: [new Option("--finished-after <time>", "likewise")],
  finishedBefore: [new Option("--finished-before <time>", "likewise")],
  error: [new Option("--error <text>", "with this in the error's name, code or message")],
  step: [new Option("--step <name>", "that failed at this step")],
  fingerprint: [new Option("--fingerprint <group>", "in this group of `stepwell failures`")],
  text: [new Option("--text <text>", "with this in the input")],
  // The program takes `--version` for itself, wherever it stands.
  version: [new Option("--type-version <number>", "of this version of their type").argParser(wholeNumber(0))],
  waitingFor: [new Option("--waiting-for <kind>", "with this kind of wait").choices(WAIT_KINDS)],
  root: [new Option("--root", "with no parent"), new Option("--no-root", "with a parent")],
  retried: [new Option("--retried", "that have been retried"), new Option("--no-retried", "that have not")],
});

/** Adds the flags to a command. */
export function withFilter(command: Command): Command {
  for (const option of Object.values(flags()).flat()) command.addOption(option.helpGroup("Only the jobs:"));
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
