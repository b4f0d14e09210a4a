import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { root } from "../../support/paths.js";
import { scratchFolder } from "../../support/scratch.js";

export const unrulyJobs = `${root}test/fixtures/unruly`;

/** A file in which jobs record what really runs, and a second one that lets them go on. */
export function newTrace() {
  const trace = join(scratchFolder({ trace: "" }), "trace");
  const lines = () => readFileSync(trace, "utf8").split("\n").slice(0, -1);
  return {
    trace,
    after: `${trace}.go`,
    lines,
    reaches: (count: number) => expect.poll(() => lines().length).toBeGreaterThanOrEqual(count),
    go: () => writeFileSync(`${trace}.go`, ""),
  };
}

/** Jobs that are in the middle of a task until `succeed` is called. */
export async function startNeighbours(server, count = 3, where?) {
  const { trace, reaches, lines, go } = newTrace();
  const batch = Array.from({ length: count }, () => ({ type: "neighbour", input: { trace, where } }));
  const { ids } = (await server.post("/jobs/batch", batch)).body;
  await reaches(count);
  return {
    ids,
    go,
    runs: () => lines().length,
    /** They have one attempt each, so none was used up. */
    async succeed() {
      go();
      for (const id of ids) expect(await server.ended(id)).toMatchObject({ state: "succeeded" });
    },
  };
}

export const options = {
  jobs: unrulyJobs,
  flags: ["--threads", "1", "--task-threads", "1", "--block-limit", "1s"],
};
export const uncaughtError = { name: "RangeError", message: "Uncaught." };
