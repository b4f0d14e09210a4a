import { expect, it } from "vitest";
import { sharedServer } from "../support/server.js";

const server = sharedServer({ flags: ["--token", "a-token-for-the-dashboard-test"] });

it("serves the page and all that it names without a token, under a policy that allows nothing else", async () => {
  const page = await server.get("/");
  expect(page.status).toBe(200);
  expect(page.headers.get("content-security-policy")).toMatch(
    /^default-src 'none'; script-src 'self';.*trusted-types 'none'$/,
  );

  const names = [...page.body.matchAll(/(?:href|src)="([^"]+)"/g)].map(([, name]) => name);
  expect(names).toEqual(["dashboard/icon.svg", "dashboard/app.css", "dashboard/app.js"]);
  for (const name of names) expect((await server.get(`/${name}`)).status).toBe(200);
});

it("tells a browser that its copy still holds", async () => {
  const etag = (await server.get("/dashboard/app.js")).headers.get("etag");
  expect((await server.get("/dashboard/app.js", { "if-none-match": etag })).status).toBe(304);
  expect((await server.get("/dashboard/app.css", { "if-none-match": etag })).status).toBe(200);
});
