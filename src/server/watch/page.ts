import { jobNotFound } from "../../model/errors.js";
import { limits } from "../../model/limits.js";
import type { StoreReader } from "../../store/reader.js";
import { type Followed, LOGS } from "./logs.js";

const PAGE_LENGTH = limits.valueBytes;

/** Gives, as JSON, as much of a job's log as fits on one page. */
export async function readPage(reader: StoreReader, { log, jobId, after, view }: Followed): Promise<string> {
  const frames: string[] = [];
  let nextAfter = after;
  let length = 0;
  const isFull = (): boolean => frames.length === limits.eventsPerPage || length > PAGE_LENGTH;
  for (let lastSeq = Infinity; nextAfter < lastSeq && !isFull(); ) {
    const slice = await LOGS[log].read(reader, jobId, nextAfter);
    if (!slice) throw jobNotFound(jobId);
    lastSeq = slice.lastSeq;
    for (const { id, json } of slice.frames) {
      if (isFull()) break;
      frames.push(view ? view(json) : json);
      length += json.length;
      nextAfter = id;
    }
  }
  return LOGS[log].pageJson(frames, nextAfter);
}
