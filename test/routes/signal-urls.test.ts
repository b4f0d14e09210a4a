import { describe, expect, test } from "vitest";
import { TokenSigner } from "#src/model/token.js";
import { checkAccessConfig } from "#src/server/access.js";
import { defaults } from "#src/service/config.js";
import { root } from "../support/paths.js";
import { rawRequest } from "../support/raw-http.js";
import { sharedServer } from "../support/server.js";

const jobs = `${root}test/fixtures/streams`;
const PUBLIC = "https://jobs.example.com/under";
const BROWSER = { accept: "text/html,*/*", "content-type": "application/x-www-form-urlencoded" };

/** Gives the path of the URL that the job has mailed, once it waits for the answer. */
async function mailed(server, id) {
  const [, url] = await server.printed(new RegExp(`Mailed ${id} (\\S+) `));
  await server.reaches(id, "waiting");
  expect(url.startsWith(`${PUBLIC}/signal?token=`)).toBe(true);
  return url.slice(PUBLIC.length);
}

const signalsOf = async (server, id) =>
  (await server.events(id)).filter(({ event }) => event === "signal").map(({ data }) => data.body);

describe("on a service with a token", () => {
  const server = sharedServer({ jobs, flags: ["--token", "full", "--public-url", `${PUBLIC}/`] });
  server.headers = { authorization: "Bearer full" };
  /** A caller may send credentials of its own, and parameters. */
  const post = (path, body?, headers?) =>
    server.post(`${path}&utm_source=mail`, body, { authorization: "Bearer theirs", ...headers });

  test("a GET sends nothing, and of many POSTs one counts, through a crash and after the job's end", async () => {
    const id = await server.submit("ask");
    const path = await mailed(server, id);
    const page = await server.get(path, { authorization: "" });
    expect([page.status, page.headers.get("referrer-policy")]).toEqual([200, "no-referrer"]);
    expect(page.body).toContain('<form method="post">');
    expect((await post(path, { not: "text" })).status).toBe(400);
    expect(await signalsOf(server, id)).toEqual([]);

    const answers = await Promise.all(
      ["a", "b", "c"].map((each) => post(path, JSON.stringify(each.repeat(99_000)))),
    );
    expect(answers.map(({ status, body }) => [status, body])).toEqual(
      Array(3).fill([202, { status: "sent" }]),
    );
    await server.crash();
    expect((await post(path, { not: "text" })).status).toBe(202);
    expect(await signalsOf(server, id)).toHaveLength(1);
    await server.post(`/jobs/${id}/signals/go`);
    await server.ended(id);
    expect(await post(path, "", BROWSER)).toMatchObject({
      status: 202,
      body: expect.stringContaining("is sent"),
    });
    for (const route of ["events", "journal"])
      expect(JSON.stringify((await server.get(`/jobs/${id}/${route}`)).body)).not.toContain(path.slice(-43));
  });

  test("it reaches the retry that keeps its step, and not one that asks anew", async () => {
    const first = await server.submit("ask");
    const path = await mailed(server, first);
    async function retried(id, body?) {
      await server.post(`/jobs/${id}/cancel`);
      await server.ended(id);
      const retry = (await server.post(`/jobs/${id}/retry`, body)).body.id;
      await server.reaches(retry, "waiting");
      return retry;
    }
    const third = await retried(await retried(first));
    expect((await post(path, '"yes"')).status).toBe(202);
    expect(await signalsOf(server, third)).toEqual(["yes"]);

    const other = await server.submit("ask");
    const stale = await mailed(server, other);
    const anew = await retried(other, { from: "draft" });
    const refused = await post(stale, "", BROWSER);
    expect([refused.status, refused.body]).toEqual([
      409,
      expect.stringMatching(/<h1>Nothing was sent.*has ended/),
    ]);
    expect((await post(await mailed(server, anew), '"new"')).status).toBe(202);
    expect(await signalsOf(server, anew)).toEqual(["new"]);
  });

  test("one that is cut short or has expired says so, and a signal's name is text on the page", async () => {
    const pathFor = (expiresAt) =>
      `/signal?token=${new TokenSigner("full").issue({ job: "x", signalUrl: { name: "<b>", id: "x" }, expiresAt })}`;
    const good = pathFor(Date.now() + 60_000);
    expect((await server.get(good)).body).toContain("&#60;b&#62;");
    for (const [path, cause] of [
      [good.slice(0, -1), "copied whole"],
      ["/signal?token=full", "not valid"],
      [pathFor(1), "expired"],
    ])
      expect(await server.get(path, BROWSER)).toMatchObject({
        status: 401,
        body: expect.stringContaining(cause),
      });
  });
});

describe("on a service with no token", () => {
  const server = sharedServer({ jobs, flags: ["--public-url", PUBLIC] });

  test("it works under the public name, and the job's id is not enough to make one", async () => {
    const id = await server.submit("ask");
    const path = await mailed(server, id);
    const guess = { job: id, signalUrl: { name: "answer", id: "guess" }, expiresAt: Date.now() + 60_000 };
    expect((await server.post(`/signal?token=${new TokenSigner().issue(guess)}`)).status).toBe(404);
    expect(
      (await rawRequest(server, "POST", path, { host: "jobs.example.com", origin: "null" })).status,
    ).toBe(202);
    expect(await signalsOf(server, id)).toEqual([null]);
  });
});

test.each(["jobs.example.com", "ftp://example.com", "https://example.com/?a", "https://me:pw@example.com"])(
  "--public-url %s is refused",
  (publicUrl) =>
    expect(() => checkAccessConfig({ ...defaults, publicUrl })).toThrow(/^--public-url must be(?!.*pw@)/),
);
