import { Client } from "stepwell/client";
import { startCollector, TRACEPARENT } from "../support/otlp.js";
import { root } from "../support/paths.js";
import { startServer } from "../support/server.js";

export const jobs = `${root}test/fixtures/traced`;
export const traced = { traceparent: TRACEPARENT };

export async function startTraced(env = {}, options = {}) {
  const collector = await startCollector();
  const server = await startServer({ jobs, ...options, env: { ...collector.env, ...env } });
  return { collector, server, client: new Client({ url: server.url }) };
}

export const claim = async (server) =>
  (await server.post("/queues/ship/claim", { worker: "w", wait: "30s" })).body.tasks[0];

export const attributesOf = ({ attributes }) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
