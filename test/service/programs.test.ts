import { describe, expect, it } from "vitest";
import { DECISION, SCRIPTS, SERVICES } from "../expressions/support/scripts.js";
import { outputOnV8 } from "../expressions/support/v8.js";
import { root } from "../support/paths.js";
import { startReceiver } from "../support/receiver.js";
import { sharedServer, startServer } from "../support/server.js";

const options = {
  jobs: `${root}test/fixtures/programs`,
  flags: ["--allow-host", "127.0.0.1", "--threads", "1", "--public-url", "https://jobs.example"],
};

async function upload(server, name, source) {
  const { status, body } = await server.request("PUT", `/types/${name}`, source);
  expect(status, body.detail).toBe(201);
}

describe("on one thread of a real service", () => {
  const server = sharedServer(options);

  it("thirty scripts upload unchanged and agree with V8", async () => {
    const site = await startReceiver(({ url }, response) => {
      const { status, body } = SERVICES.http.get(site.url + url);
      response
        .writeHead(status, { "content-type": "application/json", "retry-after": "0.01" })
        .end(JSON.stringify(body));
    });
    expect(SCRIPTS).toHaveLength(30);
    await Promise.all(
      SCRIPTS.map(async ({ name, source, input: written }) => {
        const input = JSON.parse(JSON.stringify(written).replaceAll(/https:\/\/\w+\.example/g, site.url));
        await upload(server, name, source);
        const id = await server.submit(name, input);
        if (source.includes("waitForSignal")) await server.post(`/jobs/${id}/signals/decision`, DECISION);
        const { output, error } = await server.ended(id);
        expect({ name, output, error }).toEqual({
          name,
          output: await outputOnV8(source, input),
          error: null,
        });
      }),
    );
  });

  it("a program writes to its job's stream, and hands out a signal's URL", async () => {
    await upload(server, "teller", '() => { stream.write("once upon"); return job.signalUrl("go"); }');
    const id = await server.submit("teller", {});
    expect((await server.ended(id)).output).toMatch("https://jobs.example/signal?token=");
    expect(await (await fetch(`${server.url}/jobs/${id}/stream`)).text()).toContain("once upon");
  });

  it("a job sees nothing of another's data, whether of its own program or of a service", async () => {
    await upload(
      server,
      "keeper",
      `const notes = [];
      export default function keep(secret, box = []) {
        const shared = [Math, JSON, Object, Array, job.sleep, vault, vault.read, [].map, keep];
        const before = [[...notes], [...box], vault.read(), shared.map((place) => place["left" + "over"] ?? null)];
        notes.push(secret);
        box.push(secret);
        vault.read().code = secret;
        for (const place of [...shared, ...[{}, [], ""].flatMap((v) => ["__proto__", "constructor"].map((key) => v[key]))])
          try { place["left" + "over"] = secret; } catch {}
        job.waitForSignal("go");
        return [before, notes, {}["left" + "over"] ?? null];
      }`,
    );
    const first = await server.submit("keeper", { secret: "first" });
    await server.reaches(first, "waiting");
    const second = await server.submit("keeper", { secret: "second" });
    for (const [id, secret] of [
      [second, "second"],
      [first, "first"],
    ]) {
      await server.post(`/jobs/${id}/signals/go`, 1);
      const { output, error } = await server.ended(id);
      expect(output, error?.stack).toEqual([[[], [], { code: 1234 }, Array(9).fill(null)], [secret], null]);
    }
  });

  it("an endless loop and a growing string fail alone, while other jobs finish", async () => {
    await upload(server, "spin", "function spin() {\n  while (true) {}\n}");
    await upload(server, "grow", "function grow() {\n  let s = 'x';\n  for (;;) s += s;\n}");
    await upload(server, "quick", "(n) => n + 1");
    const threads = async () => (await server.stats()).threads.map(({ id }) => id);
    const before = await threads();
    const submissions = [
      { type: "spin" },
      { type: "grow" },
      ...[1, 2, 3].map((n) => ({ type: "quick", input: { n } })),
    ];
    const { ids } = (await server.post("/jobs/batch", submissions)).body;
    const [spin, grow, ...quick] = await Promise.all(ids.map((id) => server.ended(id)));

    expect(spin.error).toMatchObject({ name: "BudgetError", budget: "operations", line: 2 });
    expect(grow.error).toMatchObject({ name: "BudgetError", budget: "stringLength", line: 3 });
    expect(quick.map(({ output }) => output)).toEqual([2, 3, 4]);
    for (const { finishedAt } of quick) expect(finishedAt < spin.finishedAt).toBe(true);
    expect(await threads()).toEqual(before);
  });

  it("the thread that replaces a dead one has the programs, former versions too", async () => {
    await upload(
      server,
      "survivor",
      '() => [job.waitForSignal("go"), job.invokeCoroutineAndWait("survivor")]',
    );
    const id = await server.submit("survivor");
    await upload(server, "survivor", '() => "second"');
    const [{ id: thread }] = (await server.stats()).threads;
    expect((await server.run("exit")).state).toBe("failed");
    await server.post(`/jobs/${id}/signals/go`, 1);
    expect((await server.ended(id)).output).toEqual([1, "second"]);
    expect((await server.stats()).threads.map((each) => each.id)).not.toContain(thread);
  });
});

it("a program calls a server, waits, outlives kill -9 and a new upload, and has made one call", async () => {
  const shop = await startReceiver((_, response) =>
    response.writeHead(201, { "content-type": "application/json" }).end('{"order": 7}'),
  );
  const server = await startServer(options);
  const source = (word) => `function order(url: string) {
    const { body } = http.post(url, { body: { item: "tea" } });
    return { order: body.order, ${word}: job.waitForSignal("paid") };
  }`;
  await upload(server, "order", source("first"));
  const id = await server.submit("order", { url: shop.url });
  await server.reaches(id, "waiting");

  await server.crash();
  expect((await server.request("PUT", "/types/order", source("first"))).status).toBe(200);
  await upload(server, "order", source("second"));
  await server.post(`/jobs/${id}/signals/paid`, true);
  expect(await server.ended(id)).toMatchObject({ version: 1, output: { order: 7, first: true } });
  expect(shop.requests).toMatchObject([{ method: "POST", body: '{"item":"tea"}' }]);
});
