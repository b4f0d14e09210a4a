// Checks the streams that watchers have followed against the stored ones, and against the jobs' results.
import { isDeepStrictEqual } from "node:util";
import type { StreamEntry, StreamPage } from "../../src/model/wire.js";
import { requestWithRetry } from "./client.js";
import type { Deployment } from "./deployment.js";
import type { Violations } from "./violations.js";

/** `frames` are what a watcher got of the job's stream, and `marks` the stored result of each of its tasks. */
export async function checkStream(
  deployment: Deployment,
  { id, frames, marks }: { id: string; frames: string[]; marks: Record<string, string> },
  violations: Violations,
): Promise<void> {
  const { entries } = (await requestWithRetry<StreamPage>(deployment, `/jobs/${id}/stream`)).body;
  const watched: StreamEntry[] = JSON.parse(`[${frames}]`);
  if (
    !isDeepStrictEqual(
      watched,
      entries.map((entry) => ({ stream: id, ...entry })),
    )
  )
    violations.add("A watcher's stream is not the stored one", id);

  const standing = new Map<string, unknown[]>();
  for (const entry of watched) {
    if ("chunk" in entry) standing.set(entry.name, [...(standing.get(entry.name) ?? []), entry.chunk]);
    else if ("reset" in entry) standing.delete(entry.name);
  }
  const written = Object.entries(marks).map(
    ([name, mark]) => [name, [`${mark} begins`, `${mark} ends`]] as const,
  );
  if (!isDeepStrictEqual(standing, new Map(written)))
    violations.add("A step's chunks are not its stored attempt's", id);
}
