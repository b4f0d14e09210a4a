import { expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.js";
import { sharedServer } from "../support/server.js";
import { succeed } from "./support.js";

const server = sharedServer();

test("promtool finds no fault in /metrics, before any job and after one", async () => {
  const check = async () => {
    const { body } = await server.get("/metrics");
    expect(body).toContain("stepwell_submitted_total");
    await succeed(".", [process.env.PROMTOOL ?? "promtool", "check", "metrics"], { stdin: body });
  };
  await check();
  await server.run("add", { a: 1 });
  await check();
});

// In a project of its own, since openapi-typescript needs TypeScript 5.
const GENERATOR = { "openapi-typescript": "7.13.0", "openapi-fetch": "0.17.0", typescript: "5.9.3" };

const PROGRAM = `
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

export async function main(baseUrl: string) {
  const client = createClient<paths>({ baseUrl });
  const { data, error } = await client.POST("/jobs", { body: { type: "add", input: { a: 2 }, tags: ["generated"] } });
  if (error) throw new Error(error.detail);
  const ended = await client.GET("/jobs/{id}", { params: { path: { id: data.id }, query: { wait: "30s" } } });
  const page = await client.GET("/jobs", { params: { query: { tag: "generated", limit: 1 } } });
  // @ts-expect-error A submission needs its type.
  const refused = await client.POST("/jobs", { body: {} });
  return [ended.data?.state, ended.data?.output, page.data?.jobs.length, refused.error?.code];
}
`;

test("a client that openapi-typescript generates from /openapi.json compiles and submits a job", async () => {
  const project = scratchFolder({
    "package.json": JSON.stringify({ private: true, type: "module", dependencies: GENERATOR }),
    "main.ts": PROGRAM,
  });
  await succeed(project, ["npm", "install", "--no-audit", "--no-fund", "--prefer-offline"]);
  await succeed(project, ["npx", "openapi-typescript", `${server.url}/openapi.json`, "--output", "api.ts"]);
  await succeed(
    project,
    "npx tsc --strict --skipLibCheck --module nodenext --target es2022 main.ts".split(" "),
  );
  const run = `import("./main.js").then(async ({ main }) => console.log(JSON.stringify(await main("${server.url}"))))`;
  expect(JSON.parse(await succeed(project, ["node", "--eval", run]))).toEqual([
    "succeeded",
    3,
    1,
    "invalid_request",
  ]);
});
