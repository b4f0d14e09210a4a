// The Failures page: the failed jobs grouped by their cause, each group with its trend and a way to retry it.
import type { VNode } from "preact";
import type { FailureGroup, Failures } from "../../client/index.js";
import { links, type QueryFields } from "../address.js";
import { BulkButton } from "../finding/bulk-button.js";
import { type Filter, filterOf, hasOnly, toSelection } from "../finding/filter.js";
import { FilterBar } from "../finding/filter-bar.js";
import { formatCount, formatInstant, plural, shorten } from "../format.js";
import { Empty, Page } from "../parts/layout.js";
import { Time } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";
import { Trend } from "./trend.js";

function Cause({ group: { type, step, name } }: { group: FailureGroup }): VNode {
  return (
    <span class="clip muted">
      {name} in {type}
      {step !== null && (
        <>
          , at <code>{step}</code>
        </>
      )}
    </span>
  );
}

function Group({
  group,
  failures,
  filter,
}: {
  group: FailureGroup;
  failures: Failures;
  filter: Filter;
}): VNode {
  const { fingerprint, type, message, count, retried, firstAt, lastAt, trend } = group;
  const members: Filter = { ...filter, state: "failed", type, fingerprint };
  const isMended = retried === count && !failures.isLowerBound;
  // Only the failures on show: a retry that fails again while the dialog is open is not one of them.
  const finishedBefore = new Date(Date.parse(lastAt) + 1).toISOString();
  return (
    <li class={isMended ? "mended" : undefined}>
      <div class="figure">
        <strong>
          {formatCount(count)}
          {failures.isLowerBound && "+"}
        </strong>
        {retried > 0 && (
          <a href={links.jobs({ ...members, retried: "true" })}>
            {isMended ? "all" : formatCount(retried)} retried
          </a>
        )}
      </div>
      <div class="cause">
        <a class="row-link clip" href={links.jobs(members)}>
          {shorten(message, 300) || "No message"}
        </a>
        <Cause group={group} />
      </div>
      <Trend counts={trend} from={failures.from} to={failures.to} />
      <div class="when muted">
        <span>
          last <Time instant={lastAt} />
        </span>
        <span>
          first <Time instant={firstAt} />
        </span>
      </div>
      <div class="mend">
        {!isMended && filter.retried !== "true" && (
          <BulkButton action="retry" filter={{ ...members, finishedBefore }}>
            <p class="quoted-cause">
              <span class="fault">{shorten(message, 300)}</span>
              <Cause group={group} />
            </p>
          </BulkButton>
        )}
      </div>
    </li>
  );
}

function Groups({ failures, filter }: { failures: Failures; filter: Filter }): VNode {
  const { groups, moreGroups, isLowerBound, from, to } = failures;
  if (groups.length === 0 && !isLowerBound) {
    if (hasOnly(filter))
      return <Empty title="No failures">Jobs that fail are grouped here by their cause.</Empty>;
    return <Empty title="No failure matches">Try a longer time range, or fewer filters.</Empty>;
  }
  const total = groups.reduce((sum, { count }) => sum + count, 0);
  const isMended = ({ count, retried }: FailureGroup): number => Number(count === retried);
  return (
    <>
      <div class="bulk-bar">
        <span>
          {plural(total, "failure")} of {plural(groups.length, "cause")}
          {moreGroups > 0 && `, and ${plural(moreGroups, "rarer cause")}`}
        </span>
        <span class="actions muted extra">
          {formatInstant(from)} to {formatInstant(to)}
        </span>
      </div>
      <ul class="groups" aria-label="Causes">
        {groups
          .toSorted((a, b) => isMended(a) - isMended(b))
          .map((group) => (
            <Group key={group.fingerprint} group={group} failures={failures} filter={filter} />
          ))}
      </ul>
      {isLowerBound && (
        <p class="card-foot">There were too many to count them all. Choose a shorter time range.</p>
      )}
    </>
  );
}

export function FailuresPage({ query }: { query: QueryFields }): VNode {
  const filter = filterOf({ ...query, state: undefined });
  const failures = useQuery(links.failures(filter), () => api().failures(toSelection(filter)));
  const asList = (
    <a class="button" href={links.jobs({ ...filter, state: "failed" })}>
      As a list of jobs
    </a>
  );
  return (
    <Page title="Failures" actions={asList}>
      <FilterBar filter={filter} linkTo={links.failures} basis="finished" />
      <div class="card">
        <Loaded query={failures}>{(data) => <Groups failures={data} filter={filter} />}</Loaded>
      </div>
    </Page>
  );
}
