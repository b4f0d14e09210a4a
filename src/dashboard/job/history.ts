// Loads a job's events and follows new ones, for its page.
import { useLayoutEffect, useState } from "preact/hooks";
import type { Feed, JobEvent } from "../../client/index.js";
import { Cell, useCell } from "../cell.js";
import { preview, shorten } from "../format.js";
import { api } from "../service/api.js";
import { feed, refresh } from "../service/live.js";
import { Timeline } from "./timeline.js";

/** Events are kept whole up to this many characters of JSON in all. Later ones are fetched again when opened. */
const KEPT_LENGTH = 8_000_000;
/** However fast events come, the page is drawn again only this often. */
const DRAW_MS = 100;
const FULL_PAGE = 1000;

/** An event as a row in a list. `event` is undefined if it was not kept whole. */
export interface Entry {
  seq: number;
  at: number;
  name: JobEvent["event"];
  text: string;
  event: JobEvent | undefined;
}

function textOf({ event, data }: JobEvent): string {
  if (event === "log") return `${shorten(data.message, 300)} ${preview(data.data)}`;
  if (event === "waiting" || event === "paused")
    return shorten(data.waitingFor.map(({ message }) => message).join(" "), 300);
  return event === "started" || event === "resumed" ? "" : preview(data);
}

/**
 * The events of a job that the page has received. It only grows, in place; `drawn` changes when it is time to render.
 */
export class History {
  readonly timeline = new Timeline();
  /** The entry of `seq` is at `seq - 1`. */
  readonly entries: Entry[] = [];
  readonly logs: Entry[] = [];
  readonly drawn = new Cell(0);
  #room = KEPT_LENGTH;
  #isDrawDue = false;

  /** Appends the next event, which must come in `seq` order, and schedules a render. */
  add(event: JobEvent): void {
    if (this.#room >= 0) this.#room -= JSON.stringify(event).length;
    const kept = this.#room >= 0 ? event : undefined;
    const entry = {
      seq: event.seq,
      at: Date.parse(event.at),
      name: event.event,
      text: textOf(event),
      event: kept,
    };
    this.entries.push(entry);
    if (event.event === "log") this.logs.push(entry);
    this.timeline.add(event);

    if (this.#isDrawDue) return;
    this.#isDrawDue = true;
    setTimeout(
      () => {
        this.#isDrawDue = false;
        this.drawn.value = this.entries.length;
        refresh();
      },
      this.drawn.value === 0 ? 0 : DRAW_MS,
    );
  }
}

/**
 * Loads the stored events in pages, then subscribes to new ones. A browser takes a thousand events far faster in one
 * response than as frames.
 */
async function follow(id: string, history: History, source: Feed, signal: AbortSignal): Promise<void> {
  try {
    for (let count = FULL_PAGE; count === FULL_PAGE; ) {
      const { events } = await api().eventPage(id, { after: history.entries.length, signal });
      if (signal.aborted) return;
      for (const event of events) history.add(event);
      count = events.length;
    }
  } catch {
    // The feed resumes from wherever the pages stopped, and waits through an outage.
  }
  if (signal.aborted) return;
  signal.addEventListener(
    "abort",
    source.onJob(id, (event) => history.add(event), { after: history.entries.length }),
  );
}

export function useHistory(id: string): History {
  const [history] = useState(() => new History());
  const source = useCell(feed);
  useLayoutEffect(() => {
    const controller = new AbortController();
    if (source) void follow(id, history, source, controller.signal);
    return () => controller.abort();
  }, [source]);
  useCell(history.drawn);
  return history;
}
