import { useState } from "preact/hooks";
import { refresh } from "./live.js";

export interface Action {
  isBusy: boolean;
  error: unknown;
  run(work: () => unknown): Promise<void>;
}

/** A change that the user asks for: one at a time, its failure kept for showing, and the page read again after it. */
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
