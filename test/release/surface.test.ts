import { join } from "node:path";
import { pathToFileURL } from "node:url";
import Fastify from "fastify";
import { Client } from "stepwell/client";
import { stepwell as plugin, startService } from "stepwell/server";
import { beforeAll, describe, expect, test } from "vitest";
import { exec, jsonLines, stepwell } from "../support/cli.js";
import { bin, root } from "../support/paths.js";
import { rawRequest } from "../support/raw-http.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";
import { readFixture, releasesWith } from "./fixtures.js";
import { JOBS, TOKEN, WEBHOOK_SECRET } from "./settings.mjs";
import { describeCommands, describeExports, describePages, describeRoutes, describeRun } from "./surface.mjs";

const server = sharedServer({ jobs: JOBS, flags: ["--threads", "1"], env: { STEPWELL_NO_AUTH: "true" } });
let today;

beforeAll(async () => {
  const [exports, commands, routes, pages, run] = await Promise.all([
    describeExports(root),
    describeCommands(bin),
    describeRoutes(server.url),
    describePages(server.url),
    describeRun(server.url),
  ]);
  today = { exports, commands, routes, pages, ...run };
});

function expectKept(released, current) {
  expect(released).not.toEqual([]);
  expect(
    released.filter((fact) => !current.includes(fact)),
    "what is gone",
  ).toEqual([]);
}

describe.each(releasesWith("surface.json"))("of release %s", (release) => {
  const released = JSON.parse(readFixture(release, "surface.json"));

  test.each([
    ["every export is still there, with its methods and statics", "exports"],
    ["a job and a task are still given every member of their contexts", "contexts"],
    ["the dashboard and the API reference are still served", "pages"],
    ["/events still takes every request, and its frames have every field", "frames"],
    ["/stats still has every field, counter, timer and queue", "stats"],
    ["every metric is still there, with its type and labels", "metrics"],
  ])("%s", (_title, part) => expectKept(released[part], today[part]));

  test("every command still has its arguments, flags, defaults and variables", () =>
    expectKept(released.commands.offers, today.commands.offers));

  test("every route still has its operation id, parameters, body fields and answer fields", () =>
    expectKept(released.routes.offers, today.routes.offers));

  test.each(["commands", "routes"])("none of the %s needs more than it did", (part) => {
    // Nobody sent a field that the release lacked, so what such a field needs within itself is asked of nobody.
    const fields = new Set(released[part].offers.map((fact) => fact.replace(/: \w+$/, "")));
    const isAsked = (need) => !need.includes(".") || fields.has(need.slice(0, need.lastIndexOf(".")));
    const added = Object.entries(released[part].demands).flatMap(([name, then]) =>
      (today[part].demands[name] ?? [])
        .filter((need) => !then.includes(need))
        .map((need) => `${name} ${need}`),
    );
    expect(added.filter(isAsked)).toEqual([]);
  });

  test("every exported type is still there, with its members", async () => {
    const options =
      "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node";
    const file = `test/release/fixtures/${release}/types.ts`;
    const tsc = await exec(`${root}node_modules/.bin/tsc`, [...options.split(" "), file], { cwd: root });
    expect(tsc).toMatchObject({ code: 0, stdout: "" });
  });
});

describe("the variables whose effect no help shows", () => {
  test("STEPWELL_PORT tells a command where the service is", async () => {
    const env = { STEPWELL_PORT: new URL(server.url).port };
    const { stdout } = await stepwell(["types", "--json"], { env });
    expect(jsonLines(stdout).map(({ name }) => name)).toContain("contexts");
  });

  test("STEPWELL_NO_AUTH lets in a request for another host name", async () => {
    expect((await rawRequest(server, "GET", "/types", { host: "jobs.example" })).status).toBe(200);
  });
});

describe("embedding", () => {
  const sharedOptions = () => ({
    store: join(scratchFolder(), "stepwell.db"),
    threads: 1,
    taskThreads: 1,
    concurrency: 10,
    maxQueued: 10,
    blockLimit: "10s",
    lease: "10s",
    grace: 100,
    retain: "1d",
    token: TOKEN,
    readToken: "token-for-reading",
    auth: true,
    allowHosts: ["127.0.0.1"],
    allowOrigins: ["https://app.example"],
    webhookSecret: WEBHOOK_SECRET,
    onFailure: expect.unreachable,
  });

  async function expectToServe(url) {
    const { id } = await new Client({ url, token: TOKEN }).submit("contexts");
    expect((await new Client({ url, token: "token-for-reading" }).wait(id)).state).toBe("succeeded");
  }

  test("startService takes every option of the first release", async () => {
    const own = { host: "127.0.0.1", port: 0, stopDelay: "0ms", logLevel: "silent" };
    const service = await startService({ ...sharedOptions(), ...own, jobs: JOBS });
    afterThisTest(() => service.stop());
    await expectToServe(service.url);
  });

  test("the Fastify plugin takes every option of the first release", async () => {
    const options = { ...sharedOptions(), jobs: pathToFileURL(JOBS), prefix: "/work", logLevel: "silent" };
    const app = Fastify();
    afterThisTest(() => app.close());
    await app.register(plugin, options);
    await expectToServe(`${await app.listen({ host: "127.0.0.1", port: 0 })}/work`);
  });
});
