import { describe, expect, it } from "vitest";
import { currentTask } from "#src/runner/current-task.js";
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

  it("can reach its task's key and signal, and takes a call's retry and timeout", async () => {
    const tasks = [];
    const hang = () => new Promise(() => tasks.push(currentTask()));
    const late = async () => currentTask(await 0);
    const world = await programWorld({ services: { shop: { hang, late } } });
    await world.put("timed", '() => shop.hang.with({ timeout: "1s", retry: { attempts: 2 } })()');
    await world.put("endless", "() => shop.hang()");
    await world.put("late", "() => shop.late()");
    await world.put("misspelt", "() => shop.hang.with({ timout: 1 })()");
    const timed = await world.submit("timed");
    await world.advance("1 min");
    expect((await world.job(timed)).error.code).toBe("timeout");
    await world.control(await world.submit("endless"), "cancel");
    expect(tasks.map(({ key, signal }) => [key === tasks[0].key, signal.reason.code])).toEqual([
      [true, "timeout"],
      [true, "timeout"],
      [false, "cancelled"],
    ]);
    expect((await world.run("late")).error.message).toMatch(/before its first await/);
    expect((await world.run("misspelt")).error.message).toMatch(/timout/);
  });

  it("shows a program no stack, however deep in an error or a result", async () => {
    const errors = () => [new Error("a", { cause: [new Error("b")] }), { inner: new TypeError("c") }];
    const fail = () =>
      Promise.reject(Object.assign(new AggregateError(errors()), { more: errors(), retryable: false }));
    const world = await programWorld({ services: { shop: { fail, errors } } });
    await world.put(
      "p",
      "() => { try { shop.fail(); } catch (e) { return JSON.stringify([e.errors, e.more, shop.errors()]); } }",
    );
    const { output } = await world.run("p");
    expect(output.match(/"message":"c"/g)).toHaveLength(3);
    expect(output).not.toMatch(/services\.unit/);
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

describe("a program's job", () => {
  it("has its key, tags, parent and patches", async () => {
    const world = await programWorld();
    await world.put("p", '() => [job.key, job.tags, job.parentId, job.scheduledFor, job.patched("new")]');
    const [id] = await world.submitAll([{ type: "p", key: "k", tags: ["t"] }]);
    expect((await world.job(id)).output).toEqual(["k", ["t"], null, null, true]);
  });
});
