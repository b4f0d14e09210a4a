import { once } from "node:events";
import WebSocket from "ws";
import { check, checkTarget } from "../harness/report.js";
import { call, untilStats } from "../support/api.js";
import { memoryMiB } from "../support/usage.js";
import { Watcher } from "../support/watcher.js";
import { serve } from "./service.js";

const EVENTS = 50_000;
const BAD_SOCKETS = 501;

/** Runs the job with one good reader beside sockets that never read. Half of those disconnect midway. */
async function watch(badSockets: number): Promise<{ ms: number; peakMiB: number }> {
  const service = await serve();
  const { id } = await call<{ id: string }>(`${service.url}/jobs`, { type: "chatty" });
  const good = await Watcher.connect(service.url, {});
  good.follow(id);
  const bad = await Promise.all(
    Array.from({ length: badSockets }, async () => {
      const socket = new WebSocket(`${service.url.replace("http", "ws")}/jobs/${id}/events`);
      await once(socket, "open");
      socket.pause();
      return socket.on("error", () => {});
    }),
  );

  let peakMiB = 0;
  const until = (isReached: Parameters<typeof untilStats>[1]): Promise<unknown> =>
    untilStats(service.url, (stats) => {
      peakMiB = Math.max(peakMiB, memoryMiB(service));
      return isReached(stats);
    });
  const began = performance.now();
  await call(`${service.url}/jobs/${id}/signals/go`, EVENTS);
  await until(() => good.events > EVENTS / 2 || !good.isWaiting);
  for (const socket of bad.slice(0, badSockets / 2)) socket.terminate();
  await until(({ jobs }) => jobs.succeeded === 1 && !good.isWaiting);
  const ms = performance.now() - began;
  await until(({ watchers }) => watchers === 1);
  good.close();
  check(
    `Beside ${badSockets} bad sockets the good one got ${good.events} events in ${ms.toFixed(0)} ms, and only it is left`,
    good.violations.length === 0 && good.events > EVENTS,
  );
  for (const socket of bad) socket.terminate();
  await service.stop();
  return { ms, peakMiB };
}

/** Checks that watchers that never read cost little memory, and that a good one still gets every event. */
export async function watchers(): Promise<void> {
  const alone = await watch(0);
  const crowded = await watch(BAD_SOCKETS);
  const perSocket = (crowded.peakMiB - alone.peakMiB) / BAD_SOCKETS;
  checkTarget("Of the 50 MiB that it does not read, a bad socket costs", perSocket, " MiB", { max: 1 });
}
