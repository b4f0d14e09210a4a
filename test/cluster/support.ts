import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { expect } from "vitest";
import { root } from "../support/paths.js";
import { afterThisTest, scratchFolder } from "../support/scratch.js";
import { type ServerOptions, startServer } from "../support/server.js";

/** A process whose lease is real: it is not cut short when the process is killed. */
export function startNode(store: string, options: ServerOptions = {}, defer = afterThisTest) {
  const env = { STEPWELL_THREADS: "1", ...options.env };
  return startServer(
    { jobs: `${root}test/fixtures/cluster`, store, keepsLease: true, ...options, env },
    defer,
  );
}

export const untilNodes = (node, count) =>
  expect.poll(async () => (await node.stats()).nodes?.length).toBe(count);

/** The input of a `located` job, and the test's handles on it. */
export function newTrace() {
  const trace = join(scratchFolder(), "trace");
  const lines = () => (existsSync(trace) ? readFileSync(trace, "utf8").trimEnd().split("\n") : []);
  return {
    input: { trace },
    lines,
    shows: (step, node) => expect.poll(lines).toContain(`${step} ${node.process.pid}`),
    letGo: () => writeFileSync(`${trace}.go`, ""),
  };
}

/** Submits them in one batch, and gives the jobs once all have ended. */
export async function runAll(node, jobs) {
  return endedAll(node, (await node.post("/jobs/batch", jobs)).body.ids);
}

export const endedAll = (node, ids) => Promise.all(ids.map((id) => node.ended(id)));

/** Stands between a node and the tests' PostgreSQL, on loopback, and fails as a network would. */
export async function startFaultyNetwork(store: string) {
  const url = new URL(store);
  const port = Number(url.port);
  const sockets = new Set();
  const network = {
    store,
    /** While set, every packet vanishes. */
    isSilent: false,
    /** The next transaction that mentions this text is committed, and its connection is cut before the reply. */
    losesReplyTo: undefined,
  };
  const server = createServer((node) => {
    const database = connect(port, "127.0.0.1");
    let phase = "passing";
    for (const socket of [node, database]) {
      sockets.add(socket.setNoDelay());
      socket.on("error", () => {}).on("close", () => [node, database].map((each) => each.destroy()));
    }
    node.on("data", (bytes) => {
      if (network.isSilent) return;
      if (network.losesReplyTo && bytes.includes(network.losesReplyTo)) {
        network.losesReplyTo = undefined;
        phase = "marked";
      }
      database.write(bytes);
    });
    database.on("data", (bytes) => {
      if (phase === "marked" && bytes.includes("COMMIT\0")) node.destroy();
      else if (!network.isSilent) node.write(bytes);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterThisTest(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  url.port = server.address().port;
  network.store = url.href;
  return network;
}
