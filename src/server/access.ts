import { createHash, timingSafeEqual } from "node:crypto";
import type { FastifyRequest } from "fastify";
import ipaddr from "ipaddr.js";
import { StepwellError } from "../model/errors.js";
import type { ServiceConfig } from "./config.js";

function isLoopback(host: string): boolean {
  return host === "localhost" || (ipaddr.isValid(host) && ipaddr.process(host).range() === "loopback");
}

export function checkBinding({ host, token, auth }: ServiceConfig): void {
  if (token !== undefined || !auth || isLoopback(host)) return;
  throw new StepwellError(
    "invalid_config",
    `Binding to ${host} would let anybody who can reach this machine run jobs. ` +
      "Set --token (or STEPWELL_TOKEN), or pass --no-auth if something else guards the port.",
  );
}

const digest = (token: string): Buffer => createHash("sha256").update(token).digest();

function presentedToken(request: FastifyRequest): string | undefined {
  const bearer = /^Bearer +(\S+) *$/i.exec(request.headers.authorization ?? "")?.[1];
  if (bearer !== undefined || !request.routeOptions.config.takesQueryToken) return bearer;
  const token = Reflect.get(Object(request.query), "token");
  return typeof token === "string" ? token : undefined;
}

/** Gives the check that every request must pass. It throws the refusal. */
export function accessCheck({ token }: ServiceConfig): (request: FastifyRequest) => void {
  if (token === undefined) return () => {};
  // Digests have one length, so the comparison takes the same time whatever is presented.
  const expected = digest(token);
  return (request) => {
    if (request.routeOptions.config.isPublic) return;
    const presented = presentedToken(request);
    if (presented === undefined) {
      throw new StepwellError(
        "unauthorized",
        "This service needs a token; send `Authorization: Bearer <token>`.",
      );
    }
    if (!timingSafeEqual(digest(presented), expected)) {
      throw new StepwellError(
        "unauthorized",
        "The token is not one of this service's; check it against --token.",
      );
    }
  };
}
