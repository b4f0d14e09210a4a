import type { VNode } from "preact";
import { links } from "../address.js";
import { shorten } from "../format.js";
import { Card, Empty } from "../parts/layout.js";
import { Time } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";

/** The overview's card of the five newest failed jobs, each with its error. */
export function RecentFailures(): VNode {
  const query = useQuery("failures", () => api().list({ state: "failed", limit: 5 }));
  return (
    <Card title="Newest failed jobs" aside={<a href={links.failures()}>All failures, by cause</a>}>
      <Loaded query={query}>
        {({ jobs }) =>
          jobs.length === 0 ? (
            <Empty title="No failures">None of the jobs that are kept has failed.</Empty>
          ) : (
            <ul class="digest">
              {jobs.map(({ id, type, error, finishedAt, retriedAs }) => (
                <li key={id}>
                  <a class="row-link clip" href={links.job(id)}>
                    {type}
                  </a>
                  <span class="tally muted">
                    {retriedAs && <a href={links.job(retriedAs)}>Retried</a>}
                    {finishedAt && <Time instant={finishedAt} />}
                  </span>
                  <span class="why clip">
                    {error?.step && <code>{error.step}</code>}{" "}
                    <span class={retriedAs ? "muted" : "fault"}>{shorten(error?.message ?? "", 300)}</span>
                  </span>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
