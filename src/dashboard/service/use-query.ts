import { useLayoutEffect, useState } from "preact/hooks";
import type { Cell } from "../cell.js";
import { revision } from "./live.js";

/** After a fetch, a query waits this many times as long as it took, so a slow store is asked less often. */
const COOLDOWN_FACTOR = 4;
const MIN_COOLDOWN_MS = 250;
const MAX_COOLDOWN_MS = 10_000;

export interface Query<Data> {
  /** Stays when a later read fails. */
  data?: Data;
  error?: unknown;
}

interface RefetchOptions<Data> {
  trigger?: Cell<unknown>;
  /** The least time between two reads. */
  minGapMs?: number;
  /** Whether this data can no longer change. */
  isFinal?: (data: Data) => boolean;
}

/** Fetches data at once, and again when `trigger` changes and the tab is visible. `key` names what is fetched. */
export function useQuery<Data>(
  key: string,
  read: () => Promise<Data>,
  { trigger = revision, minGapMs = MIN_COOLDOWN_MS, isFinal }: RefetchOptions<Data> = {},
): Query<Data> {
  const [state, setState] = useState<Query<Data> & { key: string }>({ key });

  useLayoutEffect(() => {
    let isOver = false;
    let isBusy = false;
    let isStale = true;

    async function run(): Promise<void> {
      isBusy = true;
      while (isStale && !isOver) {
        isStale = false;
        const began = performance.now();
        const outcome: Query<Data> = await read().then(
          (data) => ({ data }),
          (error) => ({ error }),
        );
        if (isOver) return;
        setState((before) => ({ key, data: before.key === key ? before.data : undefined, ...outcome }));
        if (outcome.data !== undefined && isFinal?.(outcome.data)) return;
        const cooldownMs = Math.min((performance.now() - began) * COOLDOWN_FACTOR, MAX_COOLDOWN_MS);
        await new Promise((resolve) => setTimeout(resolve, Math.max(cooldownMs, minGapMs)));
      }
      isBusy = false;
    }

    function wake(): void {
      if (document.hidden) return;
      isStale = true;
      if (!isBusy) void run();
    }

    void run();
    const stopListening = trigger.listen(wake);
    document.addEventListener("visibilitychange", wake);
    return () => {
      isOver = true;
      stopListening();
      document.removeEventListener("visibilitychange", wake);
    };
  }, [key, trigger]);

  return state.key === key ? state : {};
}
