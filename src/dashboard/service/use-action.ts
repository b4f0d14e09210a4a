import { useState } from "preact/hooks";
import { refresh } from "./live.js";

export interface Action {
  isBusy: boolean;
  error: unknown;
  /** Runs `work` unless another is running. It never rejects: a failure goes to `error`. */
  run(work: () => unknown): Promise<void>;
}

/**
 * Runs the changes that a user asks for, one at a time. It keeps a failure for display, and refreshes the page's data.
 */
export function useAction(): Action {
  const [{ isBusy, error }, setState] = useState<{ isBusy: boolean; error?: unknown }>({ isBusy: false });
  async function run(work: () => unknown): Promise<void> {
    if (isBusy) return;
    setState({ isBusy: true });
    try {
      await work();
      setState({ isBusy: false });
    } catch (error) {
      setState({ isBusy: false, error });
    }
    refresh();
  }
  return { isBusy, error, run };
}
