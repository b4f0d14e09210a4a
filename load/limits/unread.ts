import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { printTableHeader, printTableRow } from "../harness/report.js";
import { call } from "../support/api.js";
import { memoryMiB } from "../support/usage.js";
import { serve } from "./service.js";

const REQUESTS = 220;
const MAX_ADDED_MIB = 100;

/** Checks that responses which a client asks for in a pipeline, and never reads, do not pile up in memory. */
export async function unread(): Promise<void> {
  printTableHeader([`${REQUESTS} pipelined requests for`, "Memory added"]);
  const service = await serve();
  const job = { type: "anything", delay: "1d", input: "x".repeat(2_000_000) };
  const { id } = await call<{ id: string }>(`${service.url}/jobs`, job);
  const paths = { "the script of `/docs`": "/docs/swagger-ui-bundle.js", "a job of 2 MB": `/jobs/${id}` };
  for (const [name, path] of Object.entries(paths)) {
    const before = memoryMiB(service);
    const socket = connect(Number(new URL(service.url).port), "127.0.0.1").pause();
    await once(socket, "connect");
    socket.write(`GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`.repeat(REQUESTS));
    await sleep(3000);
    const added = memoryMiB(service) - before;
    printTableRow([name, `${added.toFixed(0)} MiB`], added <= MAX_ADDED_MIB);
    socket.destroy();
  }
  await service.stop("SIGKILL");
}
