import { jobNotFound } from "../../model/errors.js";
import { eventJson, eventPageJson, parseEvents } from "../../model/event.js";
import { limits } from "../../model/limits.js";
import type { StoreReader } from "../../store/store.js";

const PAGE_LENGTH = limits.valueBytes;

/** Gives, as JSON, as many of the job's events after `after` as fit on one page. */
export async function readEventPage(reader: StoreReader, id: string, after: number): Promise<string> {
  const events: string[] = [];
  let nextAfter = after;
  let length = 0;
  const isFull = (): boolean => events.length === limits.eventsPerPage || length > PAGE_LENGTH;
  for (let lastSeq = Infinity; nextAfter < lastSeq && !isFull(); ) {
    const slice = await reader.events(id, nextAfter);
    if (!slice) throw jobNotFound(id);
    lastSeq = slice.lastSeq;
    for (const event of parseEvents(slice.lines)) {
      if (event.seq <= nextAfter) continue;
      if (isFull()) break;
      events.push(eventJson(id, event));
      length += event.data.length;
      nextAfter = event.seq;
    }
  }
  return eventPageJson(events, nextAfter);
}
