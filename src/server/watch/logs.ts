// The two numbered logs of a job, its events and its stream, as watchers get them.
import { eventJson, eventPageJson, parseEvents } from "../../model/event.js";
import { isFinal } from "../../model/job.js";
import { endJson, splitEntries, streamPageJson } from "../../model/stream.js";
import type { StoreReader } from "../../store/reader.js";
import type { Frame } from "./connection.js";

export type LogName = "events" | "stream";

export interface LogFrame extends Frame {
  id: number;
  isLast: boolean;
}

/** What one read of the store gives. */
export interface LogSlice {
  frames: LogFrame[];
  /** The number of the log's last frame so far. */
  lastSeq: number;
  hasEnded: boolean;
}

interface JobLog {
  /** Makes a frame of each of the stored lines whose number is above `after`. */
  toFrames(jobId: string, lines: string, after: number): LogFrame[];
  /** Gives some of the frames that follow number `after`, or undefined if there is no such job. */
  read(reader: StoreReader, jobId: string, after: number): Promise<LogSlice | undefined>;
  /** Gives the JSON of a page. */
  pageJson(frames: string[], nextAfter: number): string;
}

function eventFrames(jobId: string, lines: string, after: number): LogFrame[] {
  const frames: LogFrame[] = [];
  for (const event of parseEvents(lines)) {
    if (event.seq > after)
      frames.push({ id: event.seq, json: eventJson(jobId, event), isLast: isFinal(event.event) });
  }
  return frames;
}

function streamFrames(_jobId: string, lines: string, after: number): LogFrame[] {
  const { entries, firstSeq } = splitEntries(lines);
  return entries
    .map((json, index) => ({ id: firstSeq + index, json, isLast: false }))
    .filter(({ id }) => id > after);
}

export const LOGS: Record<LogName, JobLog> = {
  events: {
    toFrames: eventFrames,
    pageJson: eventPageJson,
    async read(reader, jobId, after) {
      const slice = await reader.events(jobId, after);
      return (
        slice && {
          frames: eventFrames(jobId, slice.lines, after),
          lastSeq: slice.lastSeq,
          hasEnded: isFinal(slice.state),
        }
      );
    },
  },
  stream: {
    toFrames: streamFrames,
    pageJson: streamPageJson,
    async read(reader, jobId, after) {
      const slice = await reader.stream(jobId, after);
      if (!slice) return undefined;
      const { state, lines, lastSeq } = slice;
      const frames = streamFrames(jobId, lines, after);
      if (!isFinal(state)) return { frames, lastSeq, hasEnded: false };
      if ((frames.at(-1)?.id ?? after) === lastSeq)
        frames.push({ id: lastSeq + 1, json: endJson(lastSeq + 1, state), isLast: true });
      return { frames, lastSeq: lastSeq + 1, hasEnded: true };
    },
  },
};

/** Which log of which job a watcher follows, and how it is to see that. */
export interface Followed {
  log: LogName;
  jobId: string;
  after: number;
  /** Gives a frame's JSON as this watcher is to see it. */
  view?: (json: string) => string;
}
