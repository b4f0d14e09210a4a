import { setTimeout as sleep } from "node:timers/promises";
import { request } from "undici";
import type { Deployment } from "./deployment.js";

const PAUSE_MS = 50;
/** Needed because a frozen node accepts a connection and never responds. */
const RESPONSE_TIMEOUT_MS = 10_000;
const TIMEOUT_MS = 300_000;

export interface Reply<Body> {
  status: number;
  body: Body;
}

/** Sends a request, and retries after a network error, a 429 or a 503. A POST needs an idempotency key. */
export async function requestWithRetry<Body>(
  deployment: Deployment,
  path: string,
  post?: { key: string; body: unknown },
): Promise<Reply<Body>> {
  const options = {
    headersTimeout: RESPONSE_TIMEOUT_MS,
    bodyTimeout: RESPONSE_TIMEOUT_MS,
    ...(post && {
      method: "POST" as const,
      body: JSON.stringify(post.body),
      headers: { "content-type": "application/json", "idempotency-key": post.key },
    }),
  };
  let problem: unknown;
  for (const end = Date.now() + TIMEOUT_MS; Date.now() < end; await sleep(PAUSE_MS)) {
    try {
      const { statusCode: status, body } = await request(deployment.url() + path, options);
      const text = await body.text();
      if (status !== 429 && status !== 503) return { status, body: text && JSON.parse(text) };
      problem = text;
    } catch (error) {
      problem = error;
    }
  }
  throw new Error(`The service has not answered ${path} for ${TIMEOUT_MS / 1000} s.`, { cause: problem });
}
