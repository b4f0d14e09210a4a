// The Limits page: the limits that steps share, with their use.
import type { VNode } from "preact";
import type { LimitInfo } from "../../client/index.js";
import { formatCount, formatDuration } from "../format.js";
import { Empty, Page } from "../parts/layout.js";
import { Meter, Time } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { DeleteLimitButton, EditLimitButton } from "./limit-actions.js";
import { countOrNone, NONE } from "./queues-page.js";

const SOURCES: Record<LimitInfo["source"], string> = {
  setup: "Set-up",
  api: "API",
  override: "API, over the set-up",
};

/** The use can be above the allowance, since each key has the whole of that. */
function Usage({ used, allowed, per }: { used: number; allowed: number; per?: number }): VNode {
  return (
    <span class="usage">
      <Meter share={used / allowed} label="Use" />
      {formatCount(used)} of {formatCount(allowed)}
      {per !== undefined && ` in ${formatDuration(per)}`}
    </span>
  );
}

const COLUMNS: Column<LimitInfo>[] = [
  {
    title: "Limit",
    class: "grow",
    cell: ({ name, pausedUntil }) => (
      <span class="named">
        <span class="clip" title={name}>
          {name}
        </span>
        {pausedUntil && (
          <span class="chip warning">
            Resumes <Time instant={pausedUntil} />
          </span>
        )}
      </span>
    ),
  },
  {
    title: "Running",
    class: "extra",
    cell: ({ active, concurrency }) =>
      concurrency ? <Usage used={active} allowed={concurrency} /> : countOrNone(active),
  },
  {
    title: "Started",
    class: "extra",
    cell: ({ started, rateLimit }) =>
      rateLimit ? <Usage used={started} allowed={rateLimit.limit} per={rateLimit.per} /> : NONE,
  },
  { title: "Waiting", class: "number", cell: ({ waiting }) => countOrNone(waiting) },
  { title: "Set by", class: "extra muted", cell: ({ source }) => SOURCES[source] },
  {
    title: "",
    class: "row-actions",
    cell: (limit) => (
      <div>
        <DeleteLimitButton limit={limit} />
        <EditLimitButton limit={limit} />
      </div>
    ),
  },
];

export function LimitsPage(): VNode {
  // A rate's use falls with time alone, so the page's usual trigger would miss it.
  const query = useQuery("limits", () => api().limits.list(), { trigger: stats });
  return (
    <Page
      title="Limits"
      subtitle="Use is summed over a limit's keys, each of which has the whole allowance."
      actions={<EditLimitButton />}
    >
      <div class="card">
        <Loaded query={query}>
          {(limits) =>
            limits.length > 0 ? (
              <Table class="roomy" columns={COLUMNS} rows={limits} keyOf={({ name }) => name} />
            ) : (
              <Empty title="No limits">
                A limit bounds how many steps run at once, or start in a period, whichever jobs they belong
                to.
              </Empty>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}
