import { CancelledError, defineJob } from "stepwell";
import { z } from "zod";

interface Fetched {
  status: number;
  bytes: number;
}

async function download(url: string, signal: AbortSignal): Promise<Fetched> {
  const response = await fetch(url, { signal });
  let bytes = 0;
  for await (const chunk of response.body ?? []) bytes += chunk.length;
  if (response.ok) return { status: response.status, bytes };

  const seconds = Number(response.headers.get("retry-after") ?? NaN);
  throw Object.assign(new Error(`${url} answered ${response.status}`), {
    retryable: response.status === 429 || response.status >= 500,
    retryAfter: Number.isFinite(seconds) ? seconds * 1000 : undefined,
  });
}

export default defineJob({
  name: "fetch-urls",
  description: "Fetches URLs, five at a time, and tries again after a network error, a 429 or a 5xx.",
  input: z.object({ urls: z.array(z.url({ protocol: /^https?$/ })).min(1) }),
  retry: { attempts: 4, delay: "250ms" },
  *run({ urls }, job) {
    let done = 0;
    return yield* job.map(
      urls,
      function* (url) {
        let outcome: Fetched | { error: string };
        try {
          outcome = yield* job.invokeTaskAndWait("fetch", ({ signal }) => download(url, signal), {
            timeout: "30s",
          });
        } catch (error) {
          if (error instanceof CancelledError || !(error instanceof Error)) throw error;
          outcome = { error: error.message };
        }
        yield* job.progress({ done: ++done, total: urls.length, message: url });
        return { url, ...outcome };
      },
      { concurrency: 5 },
    );
  },
});
