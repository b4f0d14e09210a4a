import { describe, expect, it } from "vitest";
import { gate } from "../../support/world.js";
import { errorOf, runBody, worldOf } from "../support/hosts.js";

async function start(body, services = {}, others = {}) {
  const world = await worldOf({ main: `async function main() {\n${body}\n}`, ...others }, services);
  const id = await world.submit("main");
  return { world, id, job: () => world.job(id) };
}

describe("a program's steps", () => {
  it.each([
    'job.all([net.get("a"), net.get("b")])',
    'job.all([() => net.get("a"), () => net.get("b")])',
    'job.map(["a", "b"], (key) => net.get(key))',
    'await Promise.all(["a", "b"].map(async (key) => await net.get(key)))',
    'job.all([...["a"].map((key) => net.get(key)), net.get("b")])',
  ])("run side by side in %s", async (expression) => {
    const [gates, started] = [{ a: gate(), b: gate() }, []];
    const get = (key) => started.push(key) && gates[key];
    const { job } = await start(`return ${expression};`, { net: { get } });
    await expect.poll(() => started).toEqual(["a", "b"]);
    gates.b.open("B");
    gates.a.open("A");
    await expect.poll(job).toMatchObject({ state: "succeeded", output: ["A", "B"] });
  });

  it("race a signal against a timer", async () => {
    const { world, id, job } = await start(
      'return job.race([job.waitForSignal("x"), job.sleep("1h")]) ?? "late";',
    );
    const other = await world.submit("main");
    await world.signal(id, "x", "early");
    expect((await job()).output).toBe("early");
    await world.advance("1h");
    expect((await world.job(other)).output).toBe("late");
  });

  it("do not run again after a crash, and neither do the clock and the dice", async () => {
    const sent = [];
    const body = `const values = [Date.now(), Math.random(), new Date().getTime(), job.uuid()];
      net.send(values);
      job.waitForSignal("go");
      return values;`;
    const { world, id, job } = await start(body, { net: { send: (values) => sent.push(values) } });
    await world.restart({ downtime: "1h" });
    await world.signal(id, "go");
    expect(sent).toEqual([(await job()).output]);
  });

  it("start children, and know the job", async () => {
    const body =
      'return [job.invokeCoroutineAndWait("double", { n: 2 }), job.invokeLocalAndWait(() => job.type), job.id];';
    const { id, job } = await start(body, {}, { double: "(n: int) => n * 2" });
    expect((await job()).output).toEqual([4, "main", id]);
  });

  it("end on a cancel, with shielded clean-up, also when every error is caught", async () => {
    const cleaned = [];
    const { world, id, job } = await start(
      'try { job.all([job.sleep("1d")]); } finally { job.shield(() => net.clean(1)); }',
      { net: { clean: (n) => cleaned.push(n) } },
      { stubborn: 'function f() { while (true) try { job.sleep("1d"); } catch {} }' },
    );
    const stubborn = await world.submit("stubborn");
    await world.control(id, "cancel");
    await world.control(stubborn, "cancel");
    expect([(await job()).state, (await world.job(stubborn)).state, cleaned]).toEqual([
      "cancelled",
      "cancelled",
      [1],
    ]);
  });

  it("throw errors that the program can tell apart", async () => {
    const { world, job } = await start(`const mine = { code: 7 }, seen = [];
      try { job.waitForSignal("x", { timeout: "1s" }); } catch (error) { seen.push(error.name, error instanceof Error); }
      try { job.all([() => { throw mine; }, job.sleep("1d")]); } catch (error) { seen.push(error === mine); }
      return [...seen, Promise.allSettled([1, JSON.parse("{")]).map((each) => each.value ?? each.reason.name)];`);
    await world.advance("1s");
    expect((await job()).output).toEqual(["TimeoutError", true, true, [1, "SyntaxError"]]);
  });

  it("cannot run where nothing can wait, or be raced once they have run", () => {
    expect(errorOf(() => runBody("JSON.stringify(1, () => job.sleep(1));")).message).toMatch(
      /A step cannot run inside/,
    );
    expect(errorOf(() => runBody("const list = [job.sleep(1)]; job.race(list);")).message).toMatch(
      /ran before the race/,
    );
  });

  it("include console.log, as one line", () => {
    const log = [];
    runBody('console.log("got", { a: [1] }, 2);', { log });
    expect(log).toEqual([["log", 'got {"a":[1]} 2']]);
  });
});

describe("an error at run time", () => {
  it.each([
    ["const a = {};\nreturn a.b.c;", "TypeError", 'Cannot read properties of undefined (reading "c")', 3],
    ["[1]\n.map((n) => n)\n.shout();", "TypeError", "(…).shout is not a function", 4],
    ['const f = () => {\nthrow new RangeError("far");\n};\njob.all([f()]);', "RangeError", "far", 3],
    [
      "try {\nnull.a;\n} finally {\njob.log(1);\n}",
      "TypeError",
      'Cannot read properties of null (reading "a")',
      3,
    ],
    [
      "const f = () => late;\nf();\nlet late;",
      "ReferenceError",
      "Cannot access 'late' before initialization",
      2,
    ],
    ['throw "text";', "Error", "text", 2],
  ])("has the program's line: %j", (body, name, message, line) => {
    expect(errorOf(() => runBody(body))).toMatchObject({ name, message, line });
  });

  it("keeps its own fields, and is the step's own error if a step threw it", async () => {
    const { job } = await start('\nthrow Object.assign(new Error("no"), { status: 402 });');
    expect((await job()).error).toMatchObject({
      message: "no",
      status: 402,
      line: 3,
      stack: "Error: no\n    at line 3 of the program",
    });
    const failure = new Error("down");
    const sleep = () => {
      throw failure;
    };
    expect(
      errorOf(() => runBody("try { job.sleep(1); } catch (error) { throw error; }", { steps: { sleep } })),
    ).toBe(failure);
    expect(failure.line).toBe(2);
  });
});
