// A button that acts on all the jobs of a filter: it counts them, asks, and then opens the job that does it.
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import type { BulkRequest, JobTotal } from "../../client/index.js";
import { go, links } from "../address.js";
import { plural } from "../format.js";
import { Field } from "../forms/form.js";
import { Dialog } from "../parts/dialog.js";
import { Problem } from "../parts/problem.js";
import { api } from "../service/api.js";
import { now } from "../service/live.js";
import { useQuery } from "../service/use-query.js";
import { type Filter, fixTimes, toSelection } from "./filter.js";
import { FilterWords } from "./filter-words.js";

export type BulkAction = Exclude<BulkRequest["action"], "signal">;

export const BULK_ACTIONS: Record<BulkAction, { verb: string; effect: string; isDangerous?: true }> = {
  retry: {
    verb: "Retry",
    effect: "Each goes on from the step that stopped it. A child is retried through its root.",
  },
  "run-now": { verb: "Run now", effect: "Their delays and back-offs end." },
  pause: { verb: "Pause", effect: "Each stops at its next step, until it is resumed." },
  resume: { verb: "Resume", effect: "Those that are paused go on." },
  cancel: { verb: "Cancel", effect: "Their tasks are aborted, and their clean-up runs.", isDangerous: true },
  delete: {
    verb: "Delete",
    effect: "Those that have ended are removed with their events, for good.",
    isDangerous: true,
  },
};

export const describeTotal = ({ count, isLowerBound }: JobTotal): string =>
  `${isLowerBound ? "At least " : ""}${plural(count, "job")}`;

interface BulkProps {
  action: BulkAction;
  filter: Filter;
  label?: string;
  /** Says in the dialog which jobs these are. */
  children?: ComponentChildren;
}

function BulkDialog({
  action,
  filter: given,
  children,
  onClose,
}: BulkProps & { onClose: () => void }): VNode {
  const { verb, effect, isDangerous } = BULK_ACTIONS[action];
  // Both are fixed when it opens, so a second click after a lost response repeats the same request.
  const [filter] = useState(() => {
    const fixed = fixTimes(given, now());
    // A job that comes while the dialog is open is not in the count that was agreed to.
    if (!fixed.id) fixed.createdBefore ??= new Date(now()).toISOString();
    return toSelection(action === "retry" ? { ...fixed, retried: "false" } : fixed);
  });
  const [idempotencyKey] = useState(() => crypto.getRandomValues(new Uint32Array(4)).join("-"));
  const [rate, setRate] = useState("");
  const { data: total, error } = useQuery("count", () => api().count(filter));

  async function start(): Promise<void> {
    const rateLimit = rate ? { limit: Number(rate), per: "1s" } : undefined;
    go(links.job((await api().bulk({ action, filter, rateLimit }, { idempotencyKey })).id));
  }

  const isNone = total?.count === 0 && !total.isLowerBound;
  return (
    <Dialog
      title={`${verb.replace(/^\w+/, "$& these jobs")}?`}
      verb={total && !isNone ? `${verb} ${describeTotal(total).toLowerCase()}` : verb}
      look={isDangerous && "danger"}
      isDisabled={!total || isNone}
      onSubmit={start}
      onClose={onClose}
    >
      {children}
      {!given.id && <FilterWords filter={given} />}
      <Problem error={error} />
      <p role="status">
        {!total && "Counting…"}
        {isNone && (action === "retry" ? "None is left to retry." : "No job matches.")}
        {total && !isNone && (
          <>
            <strong>{describeTotal(total)}</strong>
            {action === "retry" && " with no retry yet"}. {effect}
          </>
        )}
      </p>
      <Field label="Jobs a second, at most" path="rateLimit.limit" hint="Leave it empty for full speed.">
        {(control) => (
          <input
            {...control}
            type="number"
            min={1}
            value={rate}
            onInput={(event) => setRate(event.currentTarget.value)}
          />
        )}
      </Field>
    </Dialog>
  );
}

export function BulkButton(props: BulkProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const { verb, isDangerous } = BULK_ACTIONS[props.action];
  return (
    <>
      <button type="button" class={isDangerous ? "small danger" : "small"} onClick={() => setOpen(true)}>
        {props.label ?? verb}
      </button>
      {isOpen && <BulkDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
