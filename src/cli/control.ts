// `stepwell cancel`, `pause`, `resume`, `run-now` and `signal`: the commands that act on jobs.
import type { Command } from "commander";
import type { Job } from "../client/index.js";
import { onOneOrAll } from "./bulk.js";
import { JSON_FORMS, readJson } from "./input.js";
import { clientOf, type RemoteFlags, remoteCommand } from "./remote.js";
import { print, printJson } from "./terminal.js";

const DESCRIPTIONS = {
  cancel: "cancel a job",
  pause: "pause a job at its next step",
  resume: "let a paused job go on",
  "run-now": "end a job's delay, or the back-off of its tasks",
};

function report(job: Job, done: string, { json }: RemoteFlags): void {
  if (json) printJson(job);
  else print(`${done}; job ${job.id} is ${job.state}.`);
}

export function controlCommand(verb: keyof typeof DESCRIPTIONS): Command {
  return onOneOrAll(
    remoteCommand(verb, `${DESCRIPTIONS[verb]}; or all that match a filter`),
    verb,
    async (id, flags) => {
      const job = await clientOf(flags)[verb === "run-now" ? "runNow" : verb](id);
      report(job, `Asked to ${verb.replace("-", " ")}`, flags);
    },
  );
}

export function signalCommand(): Command {
  return remoteCommand("signal", "send a signal to a job")
    .argument("<id>", "the job")
    .argument("<name>", "the signal's name")
    .argument("[body]", JSON_FORMS)
    .option("--idempotency-key <key>", "a repeat with this key is not delivered again")
    .action(
      async (
        id: string,
        name: string,
        body: string | undefined,
        flags: RemoteFlags & { idempotencyKey?: string },
      ) => {
        const job = await clientOf(flags).signal(id, name, await readJson(body, "The signal's body"), flags);
        report(job, "The signal is stored", flags);
      },
    );
}
