// Controls who may call the service: with a token, whoever has it; without one, programs on this machine but no web
// page.
import type { FastifyInstance, FastifyRequest } from "fastify";
import { StepwellError } from "../model/errors.js";
import { AddressGuard } from "../outbound/address-guard.js";
import { WebhookSigner } from "../outbound/webhook-signer.js";
import { linkCheck, takeQueryToken, tokenCheck } from "./access/bearer.js";
import { isLoopback, parseOrigin, sourceCheck } from "./access/origins.js";
import type { ScopedTokens } from "./access/scoped-tokens.js";
import type { ResolveId } from "./access/scopes.js";

/** The settings that say who may call the service, and whom it may call. */
export interface AccessConfig {
  host: string;
  token?: string;
  readToken?: string;
  auth: boolean;
  allowHosts: string[];
  allowOrigins: string[];
  webhookSecret?: string;
  publicUrl?: string;
}

function refuse(message: string): never {
  throw new StepwellError("invalid_config", message);
}

/** Throws if the service would listen beyond loopback with no token, unless `--no-auth` allows that. */
export function checkBinding({ host, token, auth }: AccessConfig): void {
  if (token !== undefined || !auth || isLoopback(host)) return;
  refuse(
    `Binding to ${host} would let anybody who can reach this machine run jobs. ` +
      "Set --token (or STEPWELL_TOKEN), or pass --no-auth if something else guards the port.",
  );
}

function checkPublicUrl(text: string): void {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:\/\/[^\s?#]+$/i.test(text) && url.username + url.password === "") return;
  refuse(
    "--public-url must be an http:// or https:// address with no user or query, such as https://jobs.example.com.",
  );
}

/** Throws if the settings would not guard what they seem to. No message shows a secret. */
export function checkAccessConfig(config: AccessConfig): void {
  const { token, readToken, allowOrigins, allowHosts, webhookSecret } = config;
  // Each throws for a value that it cannot read, and should do so before the store is opened.
  new AddressGuard(allowHosts);
  new WebhookSigner(webhookSecret);
  if (config.publicUrl !== undefined) checkPublicUrl(config.publicUrl);
  for (const [name, value] of Object.entries({ token, "read token": readToken })) {
    if (value !== undefined && !/^[\x21-\x7e]+$/.test(value))
      refuse(`The ${name} must be printable ASCII with no spaces, and not empty.`);
  }
  if (readToken !== undefined && token === undefined)
    refuse("--read-token needs --token too; without it, writing would take no token at all.");
  if (readToken !== undefined && readToken === token)
    refuse("--read-token is the same as --token, so it could write; choose another.");
  if (allowOrigins.map(parseOrigin).includes("*") && token === undefined)
    refuse("--allow-origin '*' would let any web page run jobs; name the origins, or set --token.");
}

async function allowCrossOrigin(app: FastifyInstance, origins: string[]): Promise<void> {
  await app.register(import("@fastify/cors"), {
    origin: (origin, callback) => callback(null, origins.includes("*") || origins.includes(origin ?? "")),
    methods: ["GET", "HEAD", "POST", "PUT", "DELETE"],
    exposedHeaders: ["location", "retry-after"],
    maxAge: 600,
    strictPreflight: false,
  });
}

/** Sets up CORS, and gives the check that every request must pass. It throws or rejects with the refusal. */
export async function controlAccess(
  app: FastifyInstance,
  config: AccessConfig,
  tokens: ScopedTokens,
  resolveId: ResolveId,
): Promise<(request: FastifyRequest) => Promise<void> | void> {
  const { token, readToken, auth } = config;
  const origins = config.allowOrigins.map(parseOrigin);
  // Its hook comes before the check, since a browser sends no token with a preflight.
  if (origins.length > 0) await allowCrossOrigin(app, origins);
  const check =
    token === undefined
      ? sourceCheck({ origins, checksHost: auth })
      : tokenCheck(token, readToken, tokens, resolveId);
  const checkLink = linkCheck(tokens, resolveId);
  return (request) =>
    (request.routeOptions.config.scope === "signalUrl" ? checkLink : check)(request, takeQueryToken(request));
}
