// `stepwell watch`: follows a job's events, as a live view on a terminal and as JSON Lines in a pipe.
import type { Command } from "commander";
import type { Client, JobEvent, JobProgress } from "../client/index.js";
import { isFinal } from "../model/job.js";
import { safe } from "../platform/safe-text.js";
import { describeEvent, describeProgress, describeWaits } from "./describe.js";
import { clientOf, exitAs, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { fit, print, printJson } from "./terminal.js";

const CLEAR_LINE = "\r\x1b[2K";

/** Prints a line for each notable event, above a status line that is redrawn with the job's state and progress. */
class LiveView {
  #state = "";
  #progress: JobProgress | undefined;

  /** Prints the event if it is worth a line, and redraws the status line unless the job has ended. */
  show(event: JobEvent): void {
    this.#update(event);
    const line = describeEvent(event);
    process.stdout.write(CLEAR_LINE);
    if (line !== undefined) print(line);
    if (isFinal(event.event)) return;
    const status = [this.#progress && describeProgress(this.#progress, true), this.#state];
    // A line that wrapped could not be cleared.
    process.stdout.write(fit(safe(status.filter(Boolean).join("  ")), process.stdout.columns || 80));
  }

  /** Erases the status line. */
  end(): void {
    process.stdout.write(CLEAR_LINE);
  }

  #update({ event, data }: JobEvent): void {
    if (event === "progress") this.#progress = data;
    else if (event === "waiting") this.#state = `waiting: ${describeWaits(data.waitingFor)}`;
    else if (event === "started" || event === "resumed") this.#state = "running";
    else if (event === "submitted" || event === "paused" || event === "cancelling") this.#state = event;
  }
}

/** Shows the job's events to its last, and sets the exit code by its outcome. */
export async function watch(
  client: Client,
  id: string,
  flags: RemoteFlags & { after?: number },
): Promise<void> {
  const view = process.stdout.isTTY && !flags.json ? new LiveView() : undefined;
  let last = "";
  try {
    for await (const event of client.events(id, { after: flags.after })) {
      if (view) view.show(event);
      else printJson(event);
      last = event.event;
    }
  } finally {
    view?.end();
  }
  // With `--after` at the job's end, no event has told the outcome.
  exitAs(isFinal(last) ? last : (await client.get(id)).state);
}

export function watchCommand(): Command {
  return remoteCommand("watch", "follow a job to its end: a progress bar on a terminal, JSON Lines in a pipe")
    .argument("<id>", "the job")
    .option("--after <seq>", "only the events after this one", wholeNumber(0))
    .action((id: string, flags: RemoteFlags) => watch(clientOf(flags), id, flags));
}
