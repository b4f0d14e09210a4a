// The Types page: a table of the job types, with their job counts.
import type { VNode } from "preact";
import type { JobTypeInfo } from "../../client/index.js";
import type { JobState } from "../../model/job.js";
import { links } from "../address.js";
import { useCell } from "../cell.js";
import { Empty, Page } from "../parts/layout.js";
import { Loaded } from "../parts/problem.js";
import { type Column, Table } from "../parts/table.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { STATE_LABELS } from "../states.js";
import { JobCount } from "./job-count.js";
import { describeLimits } from "./limits.js";

/** A row of the table. `type` is absent for a name that has stored jobs but no code loaded. */
interface Listed {
  name: string;
  type?: JobTypeInfo;
}

const COUNTED: JobState[] = ["scheduled", "queued", "running", "waiting", "paused", "succeeded", "failed"];
const COUNTED_ON_A_PHONE: JobState[] = ["queued", "failed"];

function nameCell({ name, type }: Listed): VNode {
  return (
    <>
      <div class="line">
        <a class="row-link clip" href={type ? links.type(name) : links.jobs({ type: name })}>
          {name}
        </a>
        {!type && <span class="chip warning">no code loaded</span>}
        {type?.paused && <span class="chip warning">paused</span>}
        {type?.source && <span class="chip">program</span>}
        {type &&
          describeLimits(type).map((limit) => (
            <span key={limit} class="chip extra">
              {limit}
            </span>
          ))}
      </div>
      <div class="clip muted">{type?.description}</div>
    </>
  );
}

const COLUMNS: Column<Listed>[] = [
  { title: "Type", class: "grow", cell: nameCell },
  ...COUNTED.map(
    (state): Column<Listed> => ({
      title: STATE_LABELS[state],
      class: COUNTED_ON_A_PHONE.includes(state) ? "number" : "number extra",
      cell: ({ name }) => <JobCount type={name} state={state} />,
    }),
  ),
];

function TypeTable({ types }: { types: JobTypeInfo[] }): VNode {
  const rows = new Map<string, Listed>(useCell(stats)?.types.map(({ name }) => [name, { name }]));
  for (const type of types) rows.set(type.name, { name: type.name, type });
  if (rows.size === 0) {
    return (
      <Empty title="No job types">
        <span>
          Put a job module in the folder given as <code>--jobs</code>, or upload a program.{" "}
          <code>stepwell init</code> writes an example.
        </span>
      </Empty>
    );
  }
  return (
    <Table
      columns={COLUMNS}
      rows={[...rows.values()].sort((a, b) => a.name.localeCompare(b.name))}
      keyOf={({ name }) => name}
    />
  );
}

export function TypesPage(): VNode {
  return (
    <Page
      title="Types"
      actions={
        <a class="button" href={links.newProgram}>
          New program
        </a>
      }
    >
      <div class="card">
        <Loaded query={useQuery("types", () => api().types.list())}>
          {(types) => <TypeTable types={types} />}
        </Loaded>
      </div>
    </Page>
  );
}
