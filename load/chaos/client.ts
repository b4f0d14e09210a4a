import { setTimeout as sleep } from "node:timers/promises";
import { request } from "undici";
import type { Target } from "./target.js";

const PAUSE_MS = 50;
/** A frozen node takes a request and never answers. */
const ANSWER_MS = 10_000;
const PATIENCE_MS = 300_000;

export interface Answer<Body> {
  status: number;
  body: Body;
}

/** Repeats a request until the service gives a verdict, as a careful client would. A POST needs a key for that. */
export async function insist<Body>(
  target: Target,
  path: string,
  post?: { key: string; body: unknown },
): Promise<Answer<Body>> {
  const options = {
    headersTimeout: ANSWER_MS,
    bodyTimeout: ANSWER_MS,
    ...(post && {
      method: "POST" as const,
      body: JSON.stringify(post.body),
      headers: { "content-type": "application/json", "idempotency-key": post.key },
    }),
  };
  let problem: unknown;
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(PAUSE_MS)) {
    try {
      const { statusCode: status, body } = await request(target.url() + path, options);
      const text = await body.text();
      if (status !== 429 && status !== 503) return { status, body: text && JSON.parse(text) };
      problem = text;
    } catch (error) {
      problem = error;
    }
  }
  throw new Error(`The service has not answered ${path} for ${PATIENCE_MS / 1000} s.`, { cause: problem });
}
