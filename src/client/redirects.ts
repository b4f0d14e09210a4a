// Follows redirects, but not one that would turn a write into a GET, whose response would pass for the write's.
import { RequestError } from "./errors.js";

const MAX_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Sends one request. */
type Send = (url: URL, headers: Headers, redirect: "follow" | "manual") => Promise<Response>;

function moved(method: string, from: URL, to: URL, status: number): RequestError {
  // Neither query is shown, since it may hold a secret.
  const message =
    `${from.origin}${from.pathname} redirects to ${to.origin}${to.pathname}, and the ${method} was not sent on. ` +
    "Give the client the service's new address.";
  return new RequestError("bad_answer", message, { status });
}

/** A browser hides a redirect's status and target, so there it is followed, and judged by the response. */
async function followBlindly(send: Send, method: string, url: URL, headers: Headers): Promise<Response> {
  const response = await send(url, headers, "follow");
  const text = await response
    .clone()
    .text()
    .catch(() => "");
  const wasGet =
    /^\{"jobs":|There is no route GET /.test(text) || (method === "DELETE" && response.status === 200);
  if (wasGet) throw moved(method, url, new URL(response.url), response.status);
  return response;
}

/** Sends a request, and follows the redirects that keep its method. Throws `bad_answer` for any other. */
export async function sendFollowing(
  send: Send,
  method: string,
  first: URL,
  given: Headers,
): Promise<Response> {
  if (method === "GET") return send(first, given, "follow");
  const headers = new Headers(given);
  for (let url = first, redirects = 0; ; redirects++) {
    const response = await send(url, headers, "manual");
    if (response.type === "opaqueredirect") return followBlindly(send, method, url, headers);
    const { status } = response;
    const location = REDIRECTS.includes(status) ? response.headers.get("location") : null;
    if (location === null || !URL.canParse(location, url.href)) return response;
    response.body?.cancel().catch(() => {});
    const next = new URL(location, url);
    const keepsMethod = status > 303 || (status < 303 && method !== "POST");
    if (!keepsMethod || redirects === MAX_REDIRECTS || !/^https?:$/.test(next.protocol))
      throw moved(method, first, next, status);
    // As `fetch` does.
    if (next.origin !== url.origin) headers.delete("authorization");
    url = next;
  }
}
