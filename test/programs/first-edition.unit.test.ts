import { readFileSync } from "node:fs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { programFromSource } from "#src/expressions/program/index.js";
import { Catalog } from "#src/loader/catalog.js";
import { JobHost } from "#src/programs/host.js";
import { trace } from "../fixtures/programs-first-edition/trace.mjs";
import { programWorld } from "./support.js";

const recorded = JSON.parse(
  readFileSync(new URL("../fixtures/programs-first-edition/recorded.json", import.meta.url), "utf8"),
);

describe("a program of the first edition", () => {
  it.each(Object.entries(recorded))(
    "gives what it gave then, and gives way where it did: %s",
    (body, then) => {
      expect(trace((source) => programFromSource(source, {}, 1), body)).toEqual(then);
    },
  );

  it("is not taken for a script because it assigns to an `output` of its own", async () => {
    const world = await programWorld();
    const source = "let [output] = [1]; output = 5; function main(n) { return output + n; }";
    await world.request("putProgram", { name: "p", source, services: {} });
    expect((await world.run("p", { n: 1 })).output).toBe(6);
  });

  const DATES = `() => {
    const hour = new Date("2024-01-05 10:00:00 AM -05:00").getHours();
    job.waitForSignal("at " + hour);
    return hour;
  }`;

  it("reads a date rightly in a new job, and as it did in one that is under way", async () => {
    const world = await programWorld();
    await world.request("putProgram", { name: "old", source: DATES, services: {} });
    // This job starts as it did before there were corrections, with no step that asks for them.
    const earlier = vi.spyOn(Catalog.prototype, "get").mockImplementation(function (name, version) {
      const program = programFromSource(DATES, {}, 1);
      const run = (input, job) => program.run(input, new JobHost(job));
      return { ...this.programs.get(name, -version), run };
    });
    onTestFinished(() => earlier.mockRestore());
    const old = await world.submit("old");
    earlier.mockRestore();
    await world.request("putProgram", { name: "p", source: DATES, services: {} });
    const fresh = await world.submit("p");
    await world.restart();
    await world.signal(fresh, "at 15");
    await world.signal(old, "at 10");
    expect([(await world.job(fresh)).output, (await world.job(old)).output]).toEqual([15, 10]);
  });

  it("keeps its `options` to itself, and takes the current edition when it is uploaded again", async () => {
    const source =
      "export const options = { timeout: 1 }; export default () => { job.sleep(50); return typeof Object; }";
    const world = await programWorld();
    await world.request("putProgram", { name: "p", source, services: {} });
    const old = await world.submit("p");
    expect(await world.put("p", source)).toMatchObject({ version: 2, isNew: true });
    expect(await world.put("p", source)).toMatchObject({ version: 2, isNew: false });
    const current = await world.submit("p");
    await world.advance("1s");
    expect([(await world.job(old)).output, (await world.job(current)).error.code]).toEqual([
      "object",
      "timeout",
    ]);
  });
});
