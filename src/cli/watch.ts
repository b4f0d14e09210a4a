// `stepwell watch`: follows a job's events, as a live view on a terminal and as JSON Lines in a pipe.
import type { Command } from "commander";
import {
  type Client,
  type JobEvent,
  type JobProgress,
  RequestError,
  type StreamEntry,
} from "../client/index.js";
import { textOf } from "../client/transcript.js";
import { isFinal } from "../model/job.js";
import { safe } from "../platform/safe-text.js";
import { describeEvent, describeProgress, describeWaits } from "./describe.js";
import { clientOf, exitAs, type RemoteFlags, remoteCommand, wholeNumber } from "./remote.js";
import { print, printJson, showStatus } from "./terminal.js";

/**
 * Prints the stream's text and a line for each notable event, above a status line that is redrawn with the job's state
 * and progress. While a line of text is unfinished, that takes the status line's place.
 */
class LiveView {
  /** The `seq` of the last stream entry that it has had. */
  lastEntry = 0;
  #state = "";
  #progress: JobProgress | undefined;
  /** The step whose text has left the cursor in the middle of a line. */
  #writer: string | undefined;

  /** Prints the event if it is worth a line, and redraws the status line unless the job has ended. */
  show(event: JobEvent): void {
    this.#update(event);
    const line = describeEvent(event);
    if (line !== undefined || event.event === "waiting") this.clear();
    if (line !== undefined) print(line);
    if (!isFinal(event.event)) this.#drawStatus();
  }

  /** Prints the entry's text, unless it has had that entry. */
  showEntry(entry: StreamEntry): void {
    if (entry.seq <= this.lastEntry || "end" in entry) return;
    this.lastEntry = entry.seq;
    if ("reset" in entry) {
      this.clear();
      print(`↺ ${entry.name}: what it has written so far is withdrawn`);
    } else {
      const text = textOf(entry.chunk);
      if (!text) return;
      if (this.#writer !== entry.step) this.clear();
      process.stdout.write(text.replace(/\r(?=\n)/g, "").replace(/[^\n\t]+/g, safe));
      this.#writer = text.endsWith("\n") ? undefined : entry.step;
    }
    this.#drawStatus();
  }

  /** Puts the cursor at the start of an empty line. */
  clear(): void {
    if (this.#writer === undefined) showStatus("");
    else process.stdout.write("\n");
    this.#writer = undefined;
  }

  #drawStatus(): void {
    if (this.#writer !== undefined) return;
    const status = [this.#progress && describeProgress(this.#progress, true), this.#state];
    showStatus(status.filter(Boolean).join("  "));
  }

  #update({ event, data }: JobEvent): void {
    if (event === "progress") this.#progress = data;
    else if (event === "waiting")
      this.#state = data.waitingFor ? `waiting: ${describeWaits(data.waitingFor)}` : event;
    else if (event === "started" || event === "resumed") this.#state = "running";
    else if (event === "submitted" || event === "paused" || event === "cancelling") this.#state = event;
  }
}

/** Shows the stream's entries that are stored now. Gives false if the token may not read them. */
async function showStored(client: Client, id: string, view: LiveView): Promise<boolean> {
  try {
    for (;;) {
      const { entries } = await client.streamPage(id, { after: view.lastEntry });
      for (const entry of entries) view.showEntry(entry);
      if (entries.every((entry) => "end" in entry)) return true;
    }
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    // The events wait through an outage, and report any other fault.
    return error.isTransient;
  }
}

/** Draws the job on a terminal, and gives the name of its last event. */
async function showLive(client: Client, id: string, after: number | undefined): Promise<string> {
  const view = new LiveView();
  const watching = new AbortController();
  const followStream = async (): Promise<void> => {
    for await (const entry of client.stream(id, { after: view.lastEntry, signal: watching.signal }))
      view.showEntry(entry);
  };
  let showsStream: boolean | undefined = after === undefined ? undefined : false;
  let last = "";
  try {
    for await (const event of client.events(id, { after })) {
      if (showsStream === undefined) {
        showsStream = await showStored(client, id, view);
        // Should it fail, the job's end still shows what is left.
        if (showsStream) followStream().catch(() => {});
      }
      // The two come over separate connections, and a task's text belongs before its outcome.
      const isOutcome = isFinal(event.event) || (event.event === "step" && view.lastEntry > 0);
      if (showsStream && isOutcome) await showStored(client, id, view);
      view.show(event);
      last = event.event;
    }
  } finally {
    watching.abort();
    view.clear();
  }
  return last;
}

/** Shows the job's events to its last, and sets the exit code by its outcome. */
export async function watch(
  client: Client,
  id: string,
  flags: RemoteFlags & { after?: number },
): Promise<void> {
  let last = "";
  if (process.stdout.isTTY && !flags.json) last = await showLive(client, id, flags.after);
  else {
    for await (const event of client.events(id, { after: flags.after })) {
      printJson(event);
      last = event.event;
    }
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
