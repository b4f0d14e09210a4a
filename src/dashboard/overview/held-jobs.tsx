import type { VNode } from "preact";
import type { JobState } from "../../model/job.js";
import type { Stats } from "../../model/stats.js";
import type { Wait } from "../../model/wait.js";
import { links } from "../address.js";
import { formatCount, plural } from "../format.js";
import { Card, Empty } from "../parts/layout.js";
import { State } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { byUrgency, isStuck, Reason } from "../parts/reason.js";
import { api } from "../service/api.js";
import { stats } from "../service/live.js";
import { useQuery } from "../service/use-query.js";

/** Each group costs a request. */
const MAX_GROUPS = 8;
/** The states to list, from the most likely to need an operator to the least. */
const HELD_STATES: JobState[] = ["paused", "queued", "waiting", "scheduled"];

interface Group {
  type: string;
  state: JobState;
  count: number;
}

function groupsOf({ types }: Stats): Group[] {
  return HELD_STATES.flatMap((state) =>
    types
      .map(({ name, jobs }) => ({ type: name, state, count: jobs[state] }))
      .filter(({ count }) => count > 0)
      .sort((a, b) => b.count - a.count),
  );
}

async function explain(): Promise<{ held: (Group & { wait: Wait })[]; more: number }> {
  const groups = groupsOf(stats.value ?? (await api().stats()));
  const explained = await Promise.all(
    groups.slice(0, MAX_GROUPS).map(async (group) => {
      const { jobs } = await api().list({ type: group.type, state: group.state, limit: 1 });
      const [wait] = byUrgency(jobs[0]?.waitingFor ?? []);
      return wait ? [{ ...group, wait }] : [];
    }),
  );
  const held = explained.flat().sort((a, b) => Number(isStuck(b.wait)) - Number(isStuck(a.wait)));
  return { held, more: Math.max(groups.length - MAX_GROUPS, 0) };
}

/** Lists the jobs that are not running, grouped by type and state, with what each group's newest job waits for. */
export function HeldJobs(): VNode {
  return (
    <Card title="Not running, and why" aside={<span class="muted extra">The newest job of each group</span>}>
      <Loaded query={useQuery("held", explain)}>
        {({ held, more }) =>
          held.length === 0 ? (
            <Empty title="Nothing is held up">No job is queued, waiting, paused or scheduled.</Empty>
          ) : (
            <>
              <ul class="digest">
                {held.map(({ type, state, count, wait }) => (
                  <li key={`${state} ${type}`} class={isStuck(wait) ? "stuck" : undefined}>
                    <a class="row-link clip" href={links.jobs({ type, state })}>
                      {type}
                    </a>
                    <span class="tally">
                      <strong>{formatCount(count)}</strong> <State state={state} />
                    </span>
                    <span class="why">
                      <Reason wait={wait} />
                    </span>
                  </li>
                ))}
              </ul>
              {more > 0 && (
                <p class="card-foot">
                  <a href={links.types}>{plural(more, "more group")}</a>
                </p>
              )}
            </>
          )
        }
      </Loaded>
    </Card>
  );
}
