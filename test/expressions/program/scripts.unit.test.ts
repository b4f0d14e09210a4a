import { Fn } from "stepwell/expressions";
import { describe, expect, it } from "vitest";
import { worldOf } from "../support/hosts.js";
import { DECISION, SCRIPTS, SERVICES } from "../support/scripts.js";
import { outputOnV8 } from "../support/v8.js";

describe("scripts as people write them", () => {
  it("are thirty", () => expect(SCRIPTS).toHaveLength(30));

  it.each(SCRIPTS)("$name runs as a job and agrees with V8", async ({ source, input }) => {
    const world = await worldOf({ script: source }, SERVICES);
    const id = await world.submit("script", input);
    if (source.includes("waitForSignal")) await world.signal(id, "decision", DECISION);
    await world.advance("1 min");
    const { state, error, output } = await world.job(id);
    expect(state, error?.stack).toBe("succeeded");
    expect(output).toEqual(await outputOnV8(source, input));
  });

  it.each(SCRIPTS)("$name is the same tree through text and through JSON", ({ source }) => {
    const fn = Fn.parse(source);
    expect(Fn.parse(fn.toString()).toJSON()).toStrictEqual(fn.toJSON());
    expect(Fn.fromJSON(JSON.stringify(fn)).toJSON()).toStrictEqual(fn.toJSON());
  });
});
