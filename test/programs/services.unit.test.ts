import { describe, expect, it } from "vitest";
import { programWorld } from "./support.js";

class Pager {
  sent = [];
  #token = "secret";

  async send(text, level = "low") {
    this.sent.push([text, level]);
    return { count: this.sent.length, at: new Date(0), tags: new Set([this.#token.length]) };
  }
}

describe("an operator's service", () => {
  it("is called once for each step, with JSON in and out and its own defaults", async () => {
    const pager = new Pager();
    const world = await programWorld({ services: { pager } });
    await world.put(
      "p",
      '() => { const r = pager.send({ at: new Date(0) }, undefined); job.sleep("1h"); return [r, typeof r.at]; }',
    );
    const id = await world.submit("p");
    await world.restart({ downtime: "1h" });
    const at = "1970-01-01T00:00:00.000Z";
    expect((await world.job(id)).output).toEqual([{ count: 1, at, tags: [6] }, "string"]);
    expect(pager.sent).toEqual([[{ at }, "low"]]);
  });

  it("shows its methods and nothing else", async () => {
    const world = await programWorld({ services: { pager: new Pager() } });
    expect(() => world.put("p", "() => pager.sent")).toThrow(/It has: send/);
    await world.put(
      "p",
      "(keys) => keys.map((key) => { try { return typeof pager[key]; } catch { return 'refused'; } })",
    );
    const { output } = await world.run("p", { keys: ["send", "sent", "constructor", "__proto__", "#token"] });
    expect(output[0]).toBe("function");
    for (const seen of output.slice(1)) expect(["undefined", "refused"]).toContain(seen);
  });

  it("is tried again with unspoilt arguments, unless its error is final", async () => {
    const seen = [];
    const take = (list, retryable) => {
      seen.push(list.pop());
      throw Object.assign(new Error("No."), { code: "E_NO", retryable });
    };
    const world = await programWorld({ services: { shop: { take } } });
    await world.put(
      "p",
      "(again) => { try { shop.take([1, again], again); } catch (e) { return [e.message, e.code]; } }",
    );
    const ids = [await world.submit("p", { again: false }), await world.submit("p", { again: true })];
    await world.advance("1 min");
    for (const id of ids) expect((await world.job(id)).output).toEqual(["No.", "E_NO"]);
    expect(seen).toEqual([false, true, true, true]);
  });

  it("may be missing after a deploy: a job that needs it pauses until it is back, and one past it goes on", async () => {
    const pager = new Pager();
    const world = await programWorld({ services: { pager } });
    await world.put("p", '(text) => { pager.send(text); job.sleep("1h"); return text; }');
    const past = await world.submit("p", { text: "before" });
    world.services = {};
    await world.restart({ downtime: "1h" });
    expect((await world.job(past)).output).toBe("before");

    const held = await world.run("p", { text: "after" });
    expect(held).toMatchObject({
      state: "paused",
      waitingFor: [{ kind: "codeChanged", name: "pager.send" }],
    });
    world.services = { pager };
    await world.restart();
    await world.advance("1h");
    expect((await world.job(held.id)).output).toBe("after");
    expect(pager.sent.map(([text]) => text)).toEqual(["before", "after"]);
  });

  it("does not change what a stored program means by its name", async () => {
    const world = await programWorld();
    await world.put("p", "() => Math.max(1, 2)");
    world.services = { Math: { max: () => "the service" } };
    await world.restart();
    expect((await world.run("p")).output).toBe(2);
  });
});
