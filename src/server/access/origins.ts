// Keeps web pages from calling a service that has no token.
//
// A browser lets any page send requests to a loopback port, and open websockets to it. `Origin` identifies such a page.
// One whose own name has been pointed at 127.0.0.1 (DNS rebinding) has a matching `Origin`, but not our `Host`.
import { isIP } from "node:net";
import type { FastifyRequest } from "fastify";
import { quote, StepwellError } from "../../model/errors.js";
import { hostOf, ipaddr } from "../../outbound/allowed-host.js";

/** Whether the host is a loopback address, `localhost` or a name under it. It makes no DNS lookup. */
export function isLoopback(host: string): boolean {
  if (isIP(host)) return ipaddr().process(host).range() === "loopback";
  return host === "localhost" || host.endsWith(".localhost");
}

const urlOf = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

/** Normalises a value of `--allow-origin` to how a browser sends it. Throws if it is not an origin or `*`. */
export function parseOrigin(text: string): string {
  if (text === "*") return text;
  const url = urlOf(text);
  // Not `url.origin`, which is "null" for an extension's or an app's scheme.
  if (url?.host && !url.host.includes("*") && url.pathname.length <= 1) return `${url.protocol}//${url.host}`;
  throw new StepwellError(
    "invalid_config",
    `--allow-origin cannot take ${quote(text)}; give a scheme and a host, such as https://app.example.com.`,
  );
}

function isOwnOrigin(origin: string, host: string): boolean {
  const page = urlOf(origin);
  const service = page && urlOf(`${page.protocol}//${host}`);
  if (!page || !service || page.port !== service.port) return false;
  const names = [hostOf(page), hostOf(service)];
  return names[0] === names[1] || names.every(isLoopback);
}

function checkHost(host: string): void {
  const url = urlOf(`http://${host}`);
  if (url && !url.username && isLoopback(hostOf(url))) return;
  throw new StepwellError(
    "forbidden",
    `Without a token the service answers only as localhost, not as the Host ${quote(host)}. ` +
      "Set --token, or pass --no-auth if a proxy guards it.",
  );
}

/** Makes the check for a service that has no token. It throws for a foreign `Origin` or `Host`. */
export function sourceCheck({
  origins,
  checksHost,
}: {
  origins: string[];
  checksHost: boolean;
}): (request: FastifyRequest) => void {
  let lastGoodHost = "";
  return (request) => {
    const { host = "", origin, "sec-fetch-site": site } = request.raw.headers;
    // A browser always names a host.
    if (checksHost && host !== lastGoodHost && host !== "") {
      checkHost(host);
      lastGoodHost = host;
    }
    // A browser names no origin when it follows a link or loads an image.
    if (site && site !== "same-origin" && origin === undefined && request.routeOptions.config.isWrite)
      throw new StepwellError(
        "forbidden",
        "This route claims tasks, so a browser may not open it as a link.",
      );
    if (origin === undefined || origins.includes(origin) || isOwnOrigin(origin, host)) return;
    throw new StepwellError(
      "forbidden",
      `Pages of the Origin ${quote(origin)} may not call this service; to let them, name it with --allow-origin.`,
    );
  };
}
