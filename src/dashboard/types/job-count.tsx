import type { VNode } from "preact";
import type { JobState } from "../../model/job.js";
import { links } from "../address.js";
import { useCell } from "../cell.js";
import { formatCount } from "../format.js";
import { stats } from "../service/live.js";

/** The live number of a type's jobs in one state, as a link to their list. */
export function JobCount({ type, state }: { type: string; state: JobState }): VNode {
  const count = useCell(stats)?.types.find(({ name }) => name === type)?.jobs[state] ?? 0;
  if (count === 0) return <span class="muted">–</span>;
  return (
    <a class={state === "failed" ? "fault" : "plain"} href={links.jobs({ type, state })}>
      {formatCount(count)}
    </a>
  );
}
