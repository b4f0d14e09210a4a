// The Queues page: the remote tasks that wait, and the workers that are there for them.
import "../styles/workers.css";
import type { VNode } from "preact";
import type { QueueInfo } from "../../client/index.js";
import { formatCount } from "../format.js";
import { Empty, Page } from "../parts/layout.js";
import { Time } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";

export const NONE = <span class="muted">–</span>;

export const countOrNone = (count: number): VNode | string => (count > 0 ? formatCount(count) : NONE);

function WorkerNames({ workers }: QueueInfo): VNode {
  const names = workers.map((name) => name || "(unnamed)").join(", ");
  if (workers.length === 0) return NONE;
  return (
    <span class="clip" title={names}>
      {workers.length > 1 && `${formatCount(workers.length)}: `}
      <span class="muted">{names}</span>
    </span>
  );
}

const COLUMNS: Column<QueueInfo>[] = [
  {
    title: "Queue",
    class: "grow",
    cell: ({ name, waiting, workers }) => (
      <span class="named">
        <span class="clip" title={name}>
          {name}
        </span>
        {waiting > 0 && workers.length === 0 && <span class="chip warning">No worker polls it</span>}
      </span>
    ),
  },
  { title: "Workers", class: "extra worker-names", cell: (queue) => <WorkerNames {...queue} /> },
  { title: "Waiting", class: "number", cell: ({ waiting }) => countOrNone(waiting) },
  { title: "Claimed", class: "number", cell: ({ claimed }) => countOrNone(claimed) },
  { title: "Paused", class: "extra number", cell: ({ paused }) => countOrNone(paused) },
  {
    title: "Oldest queued",
    class: "extra number next",
    cell: ({ oldestAt }) => (oldestAt ? <Time instant={oldestAt} /> : NONE),
  },
];

export function QueuesPage(): VNode {
  // A claim is no event, so the page's usual trigger would miss it.
  const query = useQuery("queues", () => api().queues.list(), { trigger: stats });
  return (
    <Page title="Queues">
      <div class="card">
        <Loaded query={query}>
          {(queues) =>
            queues.length > 0 ? (
              <Table class="roomy" columns={COLUMNS} rows={queues} keyOf={({ name }) => name} />
            ) : (
              <Empty title="No queues">
                <span>
                  A queue is shown while a worker polls it, or while it has a task from{" "}
                  <code>job.invokeRemoteAndWait</code>.
                </span>
              </Empty>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}
