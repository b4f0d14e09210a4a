// Defines the measures of the speed suite. Each does some work on a running server once, and returns one figure.
import { once } from "node:events";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import type { Stats } from "../../src/model/stats.js";
import { median, perSecondSince } from "../harness/statistics.js";
import { call } from "../support/api.js";
import { type SendOptions, sendAllAccepted } from "../support/send-requests.js";
import type { ServerProcess } from "../support/service.js";

export type Measure = (server: ServerProcess) => Promise<number>;

const BATCH = 1000;
const BATCH_CONNECTIONS = 4;
const WATCHERS = 1000;
const MIN_PAUSE_MS = 20;
const MAX_WAIT_MS = 300_000;

const submission = (type: string): object => ({ type, input: { n: 1 } });

const succeeded = async (url: string): Promise<number> =>
  (await call<Stats>(`${url}/stats`)).counters.succeeded;

/** Gives the time when `goal` jobs have succeeded. Each look takes from the cores, so it looks seldom until the end is near. */
async function whenFinished(url: string, goal: number): Promise<number> {
  const deadline = Date.now() + MAX_WAIT_MS;
  for (let left = goal - (await succeeded(url)), pauseMs = MIN_PAUSE_MS; left > 0; ) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${left} jobs of ${url}.`);
    await sleep(pauseMs);
    const before = left;
    left = goal - (await succeeded(url));
    const expectedMs = (pauseMs * left) / Math.max(before - left, 1);
    pauseMs = Math.max(Math.min(expectedMs / 3, pauseMs * 2), MIN_PAUSE_MS);
  }
  return Date.now();
}

/** Jobs a second, from the first request until the last job is stored as finished. */
export async function finishedPerSecond(
  url: string,
  jobs: number,
  sendOptions: SendOptions,
): Promise<number> {
  const goal = (await succeeded(url)) + jobs;
  let onLastResponse = (): void => {};
  const finished = new Promise<void>((resolve) => {
    onLastResponse = resolve;
  }).then(() => whenFinished(url, goal));
  const { began } = await sendAllAccepted({ ...sendOptions, onLastResponse });
  return (jobs * 1000) / ((await finished) - began);
}

/** Measures jobs finished a second, with one job in each request. */
export function jobsPerSecond(type: string, jobs: number): Measure {
  return ({ url }) =>
    finishedPerSecond(url, jobs, { url: `${url}/jobs`, body: submission(type), requests: jobs });
}

/** Like `jobsPerSecond`, where each request is built afresh, with these fields. */
export function variedJobsPerSecond(type: string, jobs: number, fields: () => object): Measure {
  const body = (): object => ({ ...submission(type), ...fields() });
  return ({ url }) => finishedPerSecond(url, jobs, { url: `${url}/jobs`, body, requests: jobs });
}

/** Measures empty jobs finished a second, submitted in batches. */
export function batchedJobsPerSecond(jobs: number): Measure {
  const body = Array.from({ length: BATCH }, () => submission("empty"));
  return ({ url }) =>
    finishedPerSecond(url, jobs, {
      url: `${url}/jobs/batch`,
      body,
      requests: jobs / BATCH,
      connections: BATCH_CONNECTIONS,
    });
}

/** Measures requests accepted a second, for a server that runs nothing. */
export function requestsPerSecond(requests: number): Measure {
  return async ({ url }) => {
    const { began, ended } = await sendAllAccepted({
      url: `${url}/jobs`,
      body: submission("empty"),
      requests,
    });
    return (requests * 1000) / (ended - began);
  };
}

/** Measures the median time of a submission with `?wait`, one at a time on one connection. */
export function medianWaitMs(requests: number): Measure {
  return async ({ url }) => {
    const options = {
      method: "POST",
      agent: new Agent({ keepAlive: true }),
      headers: { "content-type": "application/json" },
    };
    const times: number[] = [];
    while (times.length < requests) {
      const began = performance.now();
      const [response] = await once(
        request(`${url}/jobs?wait=10s`, options).end(JSON.stringify(submission("empty"))),
        "response",
      );
      await once(response.resume(), "end");
      if (response.statusCode >= 300) throw new Error(`${url} answered ${response.statusCode}.`);
      times.push(performance.now() - began);
    }
    options.agent.destroy();
    return median(times);
  };
}

/** Frames received by all watchers together, from `go` until the server has closed the last socket. */
async function framesPerSecond(url: string, minEvents: number, go: () => Promise<unknown>): Promise<number> {
  const sockets: WebSocket[] = [];
  let frames = 0;
  while (sockets.length < WATCHERS) {
    const socket = new WebSocket(url.replace("http", "ws")).on("message", () => frames++);
    await once(socket, "open");
    sockets.push(socket);
  }
  const closed = Promise.all(sockets.map((socket) => once(socket, "close")));
  const began = performance.now();
  await go();
  await closed;
  if (frames < minEvents * WATCHERS)
    throw new Error(`The watchers got ${frames} frames of ${minEvents * WATCHERS}.`);
  return perSecondSince(frames, began);
}

/** Measures how fast Stepwell delivers one job's events to all the watchers. */
export function eventsPerSecond(events: number): Measure {
  return async ({ url }) => {
    const { id } = await call<{ id: string }>(`${url}/jobs`, { type: "ticker", input: { total: events } });
    // Its first three events are from before the clock starts.
    return framesPerSecond(`${url}/jobs/${id}/events?after=3`, events, () =>
      call(`${url}/jobs/${id}/signals/go`, {}),
    );
  };
}

/** Measures how fast the bare broadcast delivers frames to all the watchers. */
export function broadcastsPerSecond(events: number): Measure {
  return ({ url }) => framesPerSecond(url, events, () => call(`${url}/?events=${events}`, {}));
}
