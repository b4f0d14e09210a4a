// Shows one event in full, and fetches it again if the history kept only its summary.
import type { VNode } from "preact";
import type { JobEvent } from "../../client/index.js";
import { categoryOf } from "../../model/step-kinds.js";
import { formatDuration, formatPreciseClock } from "../format.js";
import { ErrorDetails, Json } from "../parts/json.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";
import type { Entry } from "./history.js";

async function readEvent(job: string, seq: number): Promise<JobEvent> {
  const [event] = (await api().eventPage(job, { after: seq - 1 })).events;
  if (!event) throw new Error(`The job has no event ${seq}.`);
  return event;
}

function titleOf({ event, data }: JobEvent): string {
  if (event !== "step") return `Event ${event}`;
  const subject = categoryOf(data.kind) === "task" ? `Attempt ${data.attempt}` : "The step";
  return `${subject} ${data.state} after ${formatDuration(data.durationMs)}`;
}

function bodyOf({ event, data }: JobEvent): VNode | null {
  if (event !== "step") return <Json value={data} />;
  if (data.error) return <ErrorDetails error={data.error} />;
  return data.result === undefined || data.result === null ? null : <Json value={data.result} />;
}

export function EventDetails({ job, entry }: { job: string; entry: Entry }): VNode {
  const query = useQuery(String(entry.seq), async () => entry.event ?? (await readEvent(job, entry.seq)), {
    isFinal: () => true,
  });
  return (
    <Loaded query={entry.event ? { data: entry.event } : query}>
      {(event) => (
        <div class="event-details">
          <p>
            <strong>{titleOf(event)}</strong>{" "}
            <span class="muted">
              #{entry.seq} at {formatPreciseClock(entry.at)}
            </span>
          </p>
          {bodyOf(event)}
        </div>
      )}
    </Loaded>
  );
}
