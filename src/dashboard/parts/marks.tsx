// Small inline components: a state, a relative time, a job link, progress bars and a copy button.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobProgress } from "../../client/index.js";
import type { JobState } from "../../model/job.js";
import { links } from "../address.js";
import { useCell } from "../cell.js";
import { formatCount, formatInstant, formatRelative, shortId } from "../format.js";
import { now, stats } from "../service/live.js";
import { STATE_LABELS } from "../states.js";

/** The service's time. The component renders again each second, for as long as stats arrive. */
export function useNow(): number {
  useCell(stats);
  return now();
}

export function State({ state }: { state: JobState }): VNode {
  return <span class={`state ${state}`}>{STATE_LABELS[state]}</span>;
}

export function Time({ instant }: { instant: string }): VNode {
  return (
    <time dateTime={instant} title={formatInstant(instant)}>
      {formatRelative(Date.parse(instant), useNow())}
    </time>
  );
}

export function JobLink({ id }: { id: string }): VNode {
  return (
    <a class="mono" href={links.job(id)} title={id}>
      {shortId(id)}
    </a>
  );
}

export function Meter({ share, label }: { share: number; label: string }): VNode {
  return <progress value={Math.min(Math.max(share, 0), 1)} aria-label={label} />;
}

/** Shows a job's progress. It may be any object, so each field is shown only if it has the expected type. */
export function ProgressBar({ progress: { done, total, message } }: { progress: JobProgress }): VNode {
  const hasTotal = typeof total === "number" && total > 0;
  return (
    <span class="progress">
      {typeof done === "number" && (
        <>
          {hasTotal && <Meter share={done / total} label="Progress" />}
          <span class="figure">
            {formatCount(done)}
            {hasTotal && ` of ${formatCount(total)}`}
          </span>
        </>
      )}
      {typeof message === "string" && <span class="clip muted">{message}</span>}
    </span>
  );
}

export function CopyButton({ text, what }: { text: () => string; what: string }): VNode | null {
  const [isCopied, setCopied] = useState(false);
  // Browsers offer the clipboard only over HTTPS and on localhost.
  if (!isSecureContext) return null;

  async function copy(): Promise<void> {
    await navigator.clipboard.writeText(text());
    setCopied(true);
    setTimeout(() => setCopied(false), 1500);
  }

  return (
    <button type="button" class="quiet small" aria-label={`Copy ${what}`} onClick={copy}>
      {isCopied ? "Copied" : "Copy"}
    </button>
  );
}
