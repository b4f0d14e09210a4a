// Follows one job by server-sent events, which need nothing but `fetch` and can carry the token in a header.
import type { JobEvent, StreamEntry } from "../model/wire.js";
import { backOffMs, pause } from "./back-off.js";
import { RequestError } from "./errors.js";
import type { Exchange } from "./exchange.js";
import type { Transport } from "./transport.js";

/** After this much silence the connection counts as lost: three of the service's keep-alive intervals. */
const MAX_SILENCE_MS = 45_000;

export interface FollowOptions {
  /** Only those with a higher `seq`. */
  after?: number;
  signal?: AbortSignal;
}

export function isLastEvent({ event }: JobEvent): boolean {
  return event === "succeeded" || event === "failed" || event === "cancelled";
}

/** Yields the stream's `data` lines, one for each event. A line that the connection cut short is dropped. */
async function* dataLines(body: ReadableStream<Uint8Array>, exchange: Exchange): AsyncGenerator<string> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  for (let rest = ""; ; ) {
    const { done, value } = await exchange.within(MAX_SILENCE_MS, () => reader.read());
    if (done) return;
    const lines = decoder.decode(value, { stream: true }).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    for (const line of lines) if (line.startsWith("data:")) yield line.slice("data:".length);
  }
}

/** Yields a job's events, to the last. */
export function followEvents(
  transport: Transport,
  id: string,
  options: FollowOptions,
): AsyncGenerator<JobEvent, void> {
  return follow(transport, ["jobs", id, "events"], isLastEvent, options);
}

/** Yields the entries of a job's stream, to its `end`. */
export function followStream<Chunk>(
  transport: Transport,
  id: string,
  options: FollowOptions,
): AsyncGenerator<StreamEntry<Chunk>, void> {
  return follow<StreamEntry<Chunk>>(transport, ["jobs", id, "stream"], (entry) => "end" in entry, options);
}

async function* follow<Item extends { seq: number }>(
  transport: Transport,
  path: string[],
  isLast: (item: Item) => boolean,
  { after = 0, signal }: FollowOptions,
): AsyncGenerator<Item, void> {
  let hasConnected = false;
  for (let failures = 0; ; failures++) {
    let open: Exchange | undefined;
    try {
      const { response, exchange } = await transport.stream({
        method: "GET",
        path,
        query: { after },
        headers: { accept: "text/event-stream" },
        signal,
      });
      open = exchange;
      if (response.status === 204) return;
      if (!response.body || !response.headers.get("content-type")?.startsWith("text/event-stream"))
        throw transport.badAnswer(response.status);
      hasConnected = true;
      for await (const line of dataLines(response.body, exchange)) {
        signal?.throwIfAborted();
        const item: Item = JSON.parse(line);
        after = item.seq;
        failures = 0;
        yield item;
        if (isLast(item)) return;
      }
    } catch (error) {
      // After the first connection, reconnect through an outage of any length.
      if (!(hasConnected && error instanceof RequestError && error.isTransient)) throw error;
    } finally {
      open?.close();
    }
    await pause(backOffMs(failures), signal);
  }
}
