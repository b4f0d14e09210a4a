import type { VNode } from "preact";
import type { Job, JobState } from "../../client/index.js";
import { formatCount } from "../format.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";
import { BULK_ACTIONS, type BulkAction, BulkButton, describeTotal } from "./bulk-button.js";
import { type Filter, hasOnly, toSelection } from "./filter.js";

const APPLIES_TO: Record<BulkAction, JobState[]> = {
  retry: ["failed", "cancelled"],
  "run-now": ["scheduled", "running", "waiting"],
  pause: ["scheduled", "queued", "running", "waiting"],
  resume: ["paused"],
  cancel: ["scheduled", "queued", "running", "waiting", "paused"],
  delete: ["succeeded", "failed", "cancelled"],
};

interface BulkBarProps {
  filter: Filter;
  /** The jobs on the page, and those that are ticked. */
  shown: Job[];
  chosen: Job[];
  onClear: () => void;
}

/** Says how many jobs match or are chosen, and offers the actions that apply to any of them. */
export function BulkBar({ filter, shown, chosen, onClear }: BulkBarProps): VNode {
  const { data: total } = useQuery(JSON.stringify(filter), () => api().count(toSelection(filter)));
  const isSome = chosen.length > 0;
  const named = filter.state?.split(",");
  const present = (isSome ? chosen : shown).map(({ state }) => state);
  const buttons = Object.entries(APPLIES_TO).map(([name, states]) => {
    const action = name as BulkAction;
    // Jobs that somebody has cancelled are retried only if they are asked for.
    const wanted = states.filter(
      (each) => isSome || (named?.includes(each) ?? (action !== "retry" || each === "failed")),
    );
    if (action === "retry" && filter.retried === "true") return null;
    // A running job may have a task in its back-off, but seldom has, so it alone does not bring that button.
    const offeredFor = action === "run-now" ? wanted.filter((each) => each !== "running") : wanted;
    if (!offeredFor.some((each) => present.includes(each))) return null;
    const state = wanted.join();
    return isSome ? (
      <BulkButton key={action} action={action} filter={{ id: chosen.map(({ id }) => id).join(), state }} />
    ) : (
      <BulkButton
        key={action}
        action={action}
        filter={{ ...filter, state }}
        label={`${BULK_ACTIONS[action].verb} all`}
      />
    );
  });
  return (
    <div class="bulk-bar">
      <span role="status" aria-label="Selection">
        {isSome ? (
          <strong>{formatCount(chosen.length)} chosen</strong>
        ) : total ? (
          describeTotal(total)
        ) : (
          "Counting…"
        )}
      </span>
      {isSome && (
        <button type="button" class="quiet small" onClick={onClear}>
          Clear
        </button>
      )}
      <div class="actions">{(isSome || !hasOnly(filter)) && buttons}</div>
    </div>
  );
}
