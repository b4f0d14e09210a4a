// The promises about events.
import { formatEvent } from "../../../src/model/event.js";
import { isFinal } from "../../../src/model/job.js";
import type { History } from "../history.js";

/** A job's events are numbered from 1, only ever grow, have one outcome for a step, and stop at its end. */
export function* eventsHaveNoGap(history: History): Iterable<string> {
  for (const { id, events } of history.jobs.values()) {
    const name = history.nameOf(id);
    if (events.some(({ seq }, index) => seq !== index + 1)) yield `the events of ${name} have a gap`;
    if (events.slice(0, -1).some(({ event }) => isFinal(event))) yield `${name} has events after its end`;
    const outcomes = events.filter(({ event, data }) => event === "step" && !data.includes('"retryAt"'));
    if (new Set(outcomes.map(({ step }) => step)).size < outcomes.length)
      yield `a step of ${name} ended twice`;
    const stored = history.journals.get(id);
    if (stored && stored.map(formatEvent).join("") !== events.map(formatEvent).join(""))
      yield `the store gives other events for ${name} than were committed`;
  }
}

/** A watcher is sent an event only once it is committed. */
export function* watchersSeeOnlyCommits(history: History): Iterable<string> {
  for (const { job, event } of history.watched) {
    const stored = history.jobs.get(job)?.events[event.seq - 1];
    if (!stored || stored.tick > event.tick || formatEvent(stored) !== formatEvent(event))
      yield `a watcher of ${history.nameOf(job)} got an event ${event.seq} that was not stored`;
  }
}
