// Checks the bearer tokens of requests.
import { hash, timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import { StepwellError } from "../../model/errors.js";
import type { ScopedTokens } from "./scoped-tokens.js";
import { admitGrant, type ResolveId } from "./scopes.js";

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

/** Throws or rejects with the refusal. It gives a promise only for a scoped token. */
export type AccessCheck = (request: FastifyRequest, queryToken: string | undefined) => Promise<void> | void;

/** Makes the check of a signal URL. It heeds no header, since whoever calls back may send credentials of their own. */
export function linkCheck(tokens: ScopedTokens, resolveId: ResolveId): AccessCheck {
  return async (request, queryToken = "") => {
    const grant = await tokens.verify(queryToken);
    if (!grant)
      throw new StepwellError("unauthorized", "This link is not valid; check that it was copied whole.");
    await admitGrant(request, grant, resolveId);
  };
}

/** Makes the check for a service that has a token. It refuses unless the request's token allows the route. */
export function tokenCheck(
  token: string,
  readToken: string | undefined,
  tokens: ScopedTokens,
  resolveId: ResolveId,
): AccessCheck {
  const mayWrite = digest(token);
  const mayRead = readToken === undefined ? undefined : digest(readToken);
  return (request, queryToken) => {
    const { isPublic, takesQueryToken, tokenHeader, isWrite } = request.routeOptions.config;
    if (isPublic) return;
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    const inHeader = tokenHeader && request.headers[tokenHeader]?.toString();
    const presented = bearer ?? inHeader ?? (takesQueryToken ? queryToken : undefined);
    if (!presented) throw missingToken(takesQueryToken, queryToken);

    const given = digest(presented);
    if (timingSafeEqual(given, mayWrite)) return;
    if (mayRead && timingSafeEqual(given, mayRead)) {
      if (!isWrite && (request.method === "GET" || request.method === "HEAD")) return;
      throw new StepwellError(
        "forbidden",
        "This is the read token, which cannot write; use that of --token.",
      );
    }

    return tokens.verify(presented).then((grant) => {
      if (grant) return admitGrant(request, grant, resolveId);
      const advice = presented.startsWith("named.")
        ? "it may have been withdrawn"
        : "check it against --token";
      throw new StepwellError("unauthorized", `The token is not one of this service's; ${advice}.`);
    });
  };
}
