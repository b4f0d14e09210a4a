// The entry point `stepwell/react`: hooks that follow a job.
"use client";

import { useEffect, useState } from "react";
import { pause } from "../client/back-off.js";
import { Client, type ClientOptions, type Job, Transcript } from "../client/index.js";

/** However fast chunks come, they cause a render no more often than this. */
const RENDER_MS = 16;
const REFRESH_MS = 100;

/** Where the service is, and a token that may read the job. A change of either starts again. */
export type JobHookOptions = Pick<ClientOptions, "url" | "token">;

export interface JobResult<Output = unknown> {
  /** Undefined until it has been read. A token that may read only progress gets `id`, `state`, `progress` and the times. */
  job: Job<Output> | undefined;
  /** Why the job cannot be followed. An outage is no error: the hook waits for its end. */
  error: Error | undefined;
}

export interface JobStreamResult<Chunk = unknown> {
  /** Without those that a reset has made void. */
  chunks: readonly Chunk[];
  /** The chunks that are text, joined. */
  text: string;
  /** The job's final state, once the stream has ended. */
  end: "succeeded" | "failed" | "cancelled" | undefined;
  error: Error | undefined;
}

type Follow<Value> = (
  client: Client,
  id: string,
  signal: AbortSignal,
  show: (value: Value) => void,
) => Promise<void>;

/** Runs `follow` for as long as the component has this job, and gives what it last showed. */
function useFollowed<Value>(
  id: string | null | undefined,
  { url, token }: JobHookOptions,
  follow: Follow<Value>,
): { value?: Value; error?: Error } {
  const address = url?.toString();
  const [shown, setShown] = useState<{ of?: string; value?: Value; error?: Error }>({});
  const of = JSON.stringify([address, id]);

  useEffect(() => {
    if (id == null) return;
    setShown((last) => (last.error ? { ...last, error: undefined } : last));
    const following = new AbortController();
    const { signal } = following;
    const run = async (): Promise<void> =>
      follow(new Client({ url: address, token, retries: Infinity }), id, signal, (value) => {
        if (!signal.aborted) setShown({ of, value });
      });
    run().catch((error: Error) => {
      if (!signal.aborted)
        setShown((last) => ({ of, value: last.of === of ? last.value : undefined, error }));
      following.abort();
    });
    return () => following.abort();
  }, [id, address, token, of, follow]);

  // Until the effect has run, the state is still that of the job before.
  return shown.of === of ? shown : {};
}

/** Reads the job again after its events, since only the service knows all that follows from them. */
const followJob: Follow<Job> = async (client, id, signal, show) => {
  let job = await client.get(id, { signal });
  show(job);
  if (job.finishedAt !== null) return;
  let isStale = false;
  let wake = (): void => {};
  const listen = async (): Promise<void> => {
    for await (const _event of client.events(id, { signal })) {
      isStale = true;
      wake();
    }
  };
  const refresh = async (): Promise<void> => {
    while (job.finishedAt === null) {
      if (!isStale) await new Promise<void>((resolve) => (wake = resolve));
      isStale = false;
      job = await client.get(id, { signal });
      show(job);
      await pause(REFRESH_MS, signal);
    }
  };
  await Promise.all([listen(), refresh()]);
};

type Streamed = Omit<JobStreamResult, "error">;

const followChunks: Follow<Streamed> = async (client, id, signal, show) => {
  const transcript = new Transcript();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const flush = (): void => {
    timer = undefined;
    show({ chunks: transcript.chunks, text: transcript.text, end: transcript.end });
  };
  try {
    for await (const entry of client.stream(id, { signal })) {
      transcript.add(entry);
      timer ??= setTimeout(flush, RENDER_MS);
    }
  } finally {
    clearTimeout(timer);
    if (timer !== undefined) flush();
  }
};

const NOTHING_YET: Streamed = { chunks: [], text: "", end: undefined };

/**
 * Gives a job, and renders again as its state and progress change. Without an id it does nothing.
 *
 * @example const { job } = useJob(id, { url: "https://jobs.example.com", token });
 */
export function useJob<Output = unknown>(
  id: string | null | undefined,
  options: JobHookOptions = {},
): JobResult<Output> {
  const { value, error } = useFollowed(id, options, followJob);
  return { job: value as Job<Output> | undefined, error };
}

/**
 * Gives what a job's tasks have written so far, with resets applied. Without an id it does nothing.
 *
 * @example const { text, end } = useJobStream(id, { url: "https://jobs.example.com", token });
 */
export function useJobStream<Chunk = unknown>(
  id: string | null | undefined,
  options: JobHookOptions = {},
): JobStreamResult<Chunk> {
  const { value = NOTHING_YET, error } = useFollowed(id, options, followChunks);
  return { ...value, chunks: value.chunks as Chunk[], error };
}
