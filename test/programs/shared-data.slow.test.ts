import { describe, expect, it } from "vitest";
import { startServer } from "../support/server.js";

describe("programs that are each within their budget of data", () => {
  it.each(["x", "Ω"])("fail alone when they would fill their thread's heap with %s", async (letter) => {
    const server = await startServer({
      flags: ["--threads", "1"],
      env: { NODE_OPTIONS: "--max-old-space-size=600" },
    });
    const source = `(megabytes) => {
      const kept = [], filler = "${letter}".repeat(1e6);
      for (let n = 0; n < megabytes; n++) {
        kept.push([filler, n].join());
        if (n % 10 === 0) job.sleep(1);
      }
      return kept.length;
    }`;
    await server.request("PUT", "/types/hoard", source);
    const ids = await Promise.all(
      [240, 240, 240, 240, 240, 240, 2].map((megabytes) => server.submit("hoard", { megabytes })),
    );
    const jobs = await Promise.all(ids.map((id) => server.ended(id)));
    const outcomes = jobs.map(({ output, error }) => output ?? error.budget);
    expect(new Set(outcomes)).toEqual(new Set([240, "sharedData", 2]));
    expect((await server.ended(await server.submit("hoard", { megabytes: 100 }))).output).toBe(100);
  });
});
