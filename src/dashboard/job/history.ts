import { useLayoutEffect, useState } from "preact/hooks";
import type { Feed, JobEvent } from "../../client/index.js";
import { Cell, useCell } from "../cell.js";
import { preview, shorten } from "../format.js";
import { api } from "../service/api.js";
import { feed, refresh } from "../service/live.js";
import { Timeline } from "./timeline.js";

/** Events are kept whole until they come to this much. The rest are read again when somebody looks at them. */
const KEPT_LENGTH = 8_000_000;
/** However fast events come, the page is drawn again only this often. */
const DRAW_MS = 100;
const FULL_PAGE = 1000;

/** An event, as a line in a list. */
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

/** What the page knows of a job's events. It only grows, in place; `drawn` changes when that is worth drawing. */
export class History {
  readonly timeline = new Timeline();
  /** The entry of `seq` is at `seq - 1`. */
  readonly entries: Entry[] = [];
  readonly logs: Entry[] = [];
  readonly drawn = new Cell(0);
  #room = KEPT_LENGTH;
  #isDrawDue = false;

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

/** Reads a long past in pages, since a browser takes a thousand events far faster in one answer than as frames. */
async function follow(id: string, history: History, source: Feed, signal: AbortSignal): Promise<void> {
  try {
    for (let count = FULL_PAGE; count === FULL_PAGE; ) {
      const { events } = await api().eventPage(id, { after: history.entries.length, signal });
      if (signal.aborted) return;
      for (const event of events) history.add(event);
      count = events.length;
    }
  } catch {
    // The feed goes on from wherever the pages stopped, and has the patience to wait for the service.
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
