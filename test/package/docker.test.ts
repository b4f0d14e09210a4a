import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { buildProgram } from "#src/cli/program.js";
import { exec } from "../support/cli.js";
import { root } from "../support/paths.js";
import { startReceiver } from "../support/receiver.js";

test("Compose passes on every setting but those that its ports and volumes fix", () => {
  const compose = readFileSync(`${root}docker-compose.yml`, "utf8");
  const { options } = buildProgram().commands.find((command) => command.name() === "serve");
  const variables = options
    .map(({ envVar }) => envVar)
    .filter((name) => name && !/^STEPWELL_(JOBS|STORE|HOST|PORT)$/.test(name));
  expect(compose.match(/(?<=^ {2})STEPWELL_\w+/gm)?.sort()).toEqual(variables.sort());
  expect(compose.match(/\*settings$/gm)).toHaveLength(2);
});

test("the image's health check passes while the service is alive and not ready", async () => {
  const [, command] = /^HEALTHCHECK .*\n +CMD (.*)/m.exec(readFileSync(`${root}Dockerfile`, "utf8"));
  const service = await startReceiver(({ url }, response) =>
    response.writeHead(url === "/health" ? 200 : 503).end(),
  );
  const check = () =>
    exec(process.execPath, JSON.parse(command).slice(1), { env: { STEPWELL_PORT: service.port } });
  expect((await check()).code).toBe(0);
  service.answer = (_request, response) => response.destroy();
  expect((await check()).code).toBe(1);
});
