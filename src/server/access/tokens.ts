// Checks the bearer tokens of requests.
import { hash, timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { StepwellError } from "../../model/errors.js";
import type { WatchTokens } from "./watch-tokens.js";

/** Gives the request's `?token=`, and blanks its URL's query, so that no log line can show it. */
export function takeQueryToken({ query, raw }: FastifyRequest): string | undefined {
  const token: unknown = Reflect.get(Object(query), "token");
  if (token === undefined) return undefined;
  raw.url = raw.url?.replace(/[?#].*/s, "");
  return String(token);
}

// Digests have one length, so a comparison takes the same time whatever is presented.
const digest = (token: string): Buffer => hash("sha256", token, "buffer");

function missingToken(takesQueryToken: boolean | undefined, queryToken: string | undefined): StepwellError {
  const alternative = takesQueryToken
    ? " or `?token=`"
    : queryToken !== undefined
      ? "; only the events routes take `?token=`"
      : "";
  const message = `This service needs a token; send \`Authorization: Bearer <token>\`${alternative}.`;
  return new StepwellError("unauthorized", message);
}

/** Makes the check for a service that has a token. It throws unless the request's token allows the route. */
export function tokenCheck(
  token: string,
  readToken: string | undefined,
  watchTokens: WatchTokens,
): (request: FastifyRequest, queryToken: string | undefined) => void {
  const mayWrite = digest(token);
  const mayRead = readToken === undefined ? undefined : digest(readToken);
  return (request, queryToken) => {
    const { isPublic, takesQueryToken, takesWatchToken } = request.routeOptions.config;
    if (isPublic) return;
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    const presented = bearer ?? (takesQueryToken ? queryToken : undefined);
    if (!presented) throw missingToken(takesQueryToken, queryToken);

    const given = digest(presented);
    if (timingSafeEqual(given, mayWrite)) return;
    const isRead = request.method === "GET" || request.method === "HEAD";
    if (mayRead && timingSafeEqual(given, mayRead)) {
      if (isRead) return;
      throw new StepwellError(
        "forbidden",
        "This is the read token, which cannot write; use that of --token.",
      );
    }

    const job = watchTokens.jobOf(presented, Date.now());
    if (job === undefined)
      throw new StepwellError(
        "unauthorized",
        "The token is not one of this service's; check it against --token.",
      );
    if (isRead && takesWatchToken && String(Reflect.get(Object(request.params), "id")).toLowerCase() === job)
      return;
    throw new StepwellError(
      "forbidden",
      `This watch token is good only for GET /jobs/${job} and GET /jobs/${job}/events.`,
    );
  };
}
