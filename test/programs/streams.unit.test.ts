import { expect, it } from "vitest";
import { currentTask } from "#src/runner/current-task.js";
import { programWorld } from "./support.js";

it("writes each chunk once, itself or through a service, and keeps its signal URL through a replay", async () => {
  const model = { say: (text) => currentTask().stream.write(text) };
  const world = await programWorld({ services: { model } });
  await world.put(
    "p",
    '() => { const url = job.signalUrl("go"); stream.write({ url }); model.say("two"); job.sleep("1h"); return url; }',
  );
  const id = await world.submit("p");
  await world.restart({ downtime: "1h" });
  const { output: url } = await world.job(id);
  expect(url).toContain("/signal?token=");
  expect(await world.stream(id)).toMatchObject([{ chunk: { url } }, { chunk: "two" }, { end: "succeeded" }]);
});

it("leaves the name `stream` to a service or a variable that has it", async () => {
  const world = await programWorld({ services: { stream: { write: (text) => `own ${text}` } } });
  await world.put("p", '() => stream.write("x")');
  await world.put("q", "() => { const stream = 7; return stream; }");
  expect([(await world.run("p")).output, (await world.run("q")).output]).toEqual(["own x", 7]);
});
