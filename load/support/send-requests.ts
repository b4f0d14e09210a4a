// Sends a fixed number of requests with autocannon.
import autocannon from "autocannon";

const ID_PREFIX = '{"id":"';
const ID_LENGTH = 36;
/** Sending stops after this long, even if requests remain. */
const MAX_RUN_MS = 300_000;

export interface SendOptions {
  url: string;
  /** A function is called for each request, with its number. */
  body: unknown;
  requests: number;
  connections?: number;
  /** A function is called for each request, if `body` is one too. */
  headers?: Record<string, string> | (() => Record<string, string>);
  /** Called with the id of each job that was accepted. */
  onAccepted?: (id: string) => void;
  /** Called at the last response. autocannon itself ends only at its next sample. */
  onLastResponse?: () => void;
}

export interface SendResult {
  /** When the first request was sent and the last response arrived, in milliseconds since the epoch. */
  began: number;
  ended: number;
  accepted: number;
  /** Responses other than 2xx, and requests that got none. */
  refused: number;
  latency: autocannon.Histogram;
}

/** Posts a body a fixed number of times, so that no request is cut off in mid-flight. */
export function sendRequests(sendOptions: SendOptions): Promise<SendResult> {
  const { url, body, requests, connections = 64, headers, onAccepted, onLastResponse } = sendOptions;
  let responses = 0;
  let built = 0;
  const began = Date.now();
  let ended = began;
  const readId = (chunk: Buffer): void => {
    const head = chunk.toString("latin1", 0, ID_PREFIX.length + ID_LENGTH);
    if (head.startsWith(ID_PREFIX)) onAccepted?.(head.slice(ID_PREFIX.length));
  };
  const headersNow = (): Record<string, string> => ({
    "content-type": "application/json",
    ...(typeof headers === "function" ? headers() : headers),
  });
  const options: autocannon.Options = {
    url,
    method: "POST",
    ...(typeof body === "function"
      ? {
          requests: [
            {
              setupRequest: (request) => ({
                ...request,
                headers: headersNow(),
                body: JSON.stringify(body(built++)),
              }),
            },
          ],
        }
      : { body: JSON.stringify(body) }),
    headers: headersNow(),
    connections: Math.min(connections, requests),
    amount: requests,
    timeout: 30,
    bailout: 100,
    sampleInt: 100,
    setupClient: (client) => onAccepted && void client.on("body", readId),
  };
  return new Promise((resolve, reject) => {
    const limit = setTimeout(() => instance.stop(), MAX_RUN_MS);
    const instance = autocannon(options, (error, result) => {
      clearTimeout(limit);
      if (error) reject(error);
      else
        resolve({
          began,
          ended,
          accepted: result["2xx"],
          refused: result.non2xx + result.errors,
          latency: result.latency,
        });
    });
    instance.on("response", () => {
      ended = Date.now();
      if (++responses === requests) onLastResponse?.();
    });
  });
}

/** Like `sendRequests`, but throws unless every request is accepted. */
export async function sendAllAccepted(options: SendOptions): Promise<SendResult> {
  const sent = await sendRequests(options);
  if (sent.accepted !== options.requests)
    throw new Error(`${options.url} accepted ${sent.accepted} of ${options.requests}.`);
  return sent;
}
