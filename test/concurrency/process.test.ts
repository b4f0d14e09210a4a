import { describe, expect, it } from "vitest";
import { runExample } from "../support/doc-examples.js";

describe("a process that uses the library", () => {
  it("loads no package at all by importing it", async () => {
    const hooks = `
      export function resolve(specifier, context, next) {
        if (!/^(node:|\\.|stepwell\\/concurrency$)/.test(specifier)) throw new Error("It imports " + specifier);
        return next(specifier, context);
      }`;
    const script = `
      import { register } from "node:module";
      register("./hooks.js", import.meta.url);
      await import("stepwell/concurrency");
      await import("fastify").catch((error) => console.log(error.message));`;
    expect(await runExample(script, { "hooks.js": hooks })).toEqual(["It imports fastify"]);
  });

  it("exits by itself once its threads and timers are stopped, before an idle pool thread would end", async () => {
    const script = `
      import * as kit from "stepwell/concurrency";
      const timers = [new kit.SystemTimer(5), new kit.ThreadingTimer(5)];
      for (const timer of timers) timer.start();
      const thread = new kit.CoroutineThread();
      thread.start();
      thread.addCoroutine(new (class extends kit.Coroutine { *run() { for (;;) yield kit.Step.current; } })());
      new kit.AsyncLockFreeList().add(1);
      await new kit.LockFreeQueue().wait(AbortSignal.timeout(1));
      await new kit.TaskPool().run("node:os", "type");
      for (const stoppable of [thread, ...timers]) stoppable.stop();
      setTimeout(() => console.log("still alive"), 4000).unref();`;
    expect(await runExample(script)).toEqual([]);
  });

  it("stays alive for a pending wait", async () => {
    const script = `
      import { LockFreeQueue } from "stepwell/concurrency";
      const queue = new LockFreeQueue();
      setTimeout(() => queue.enqueue("late"), 100).unref();
      queue.wait().then(() => console.log(queue.dequeueSingle()));`;
    expect(await runExample(script)).toEqual(["late"]);
  });
});
