// Decides what a scoped token may do. A route opens itself to such tokens by stating a `config.scope`.
import type { FastifyRequest } from "fastify";
import { quote, StepwellError } from "../../model/errors.js";
import { mayBeFromSql } from "../../model/job-id.js";
import type { Scope } from "../../model/token.js";
import type { Grant, ScopedTokens } from "./scoped-tokens.js";

const RECHECK_MS = 1000;

type Params = Partial<Record<"id" | "name" | "queue", string>>;

interface ScopeRule {
  /** Set if the route's `:id` must be the token's job. */
  isOfJob?: true;
  allows(scope: Scope, params: Params): boolean | undefined;
  /** For the OpenAPI document. */
  needs: string;
}

export const SCOPES = {
  progress: {
    isOfJob: true,
    allows: ({ read }) => read?.some((each) => each === "progress" || each === "all"),
    needs: 'a watch token, or one with this `job` and `read: ["progress"]`',
  },
  stream: {
    isOfJob: true,
    allows: ({ read }) => read?.includes("stream"),
    needs: 'a token with this `job` and `read: ["stream"]`',
  },
  signal: {
    isOfJob: true,
    allows: ({ signals }, { name = "" }) => signals?.includes(name),
    needs: "a token with this `job`, and this name in `signals`",
  },
  cancel: { isOfJob: true, allows: ({ cancel }) => cancel, needs: "a token with this `job` and `cancel`" },
  /** The body's check looks at the type. */
  submit: { allows: ({ submit }) => submit !== undefined, needs: "a token with the job's type in `submit`" },
  /** On a route that has no `:queue`, any worker's token passes, and the handler must call `checkQueue`. */
  queues: {
    allows: ({ queues }, { queue }) => (queue === undefined ? queues !== undefined : queues?.includes(queue)),
    needs: "a token with the queue in `queues`",
  },
  /** The route takes no other token, not even the full one, and needs this one even if the service has none. */
  signalUrl: { allows: ({ signalUrl }) => signalUrl !== undefined, needs: "the token of a signal URL" },
} satisfies Record<string, ScopeRule>;

export type ScopeName = keyof typeof SCOPES;

export type ResolveId = (id: string) => string | Promise<string>;

const grants = new WeakMap<FastifyRequest, Grant>();

/** Gives what the request's token may do, or undefined if it has no scoped token and so is not restricted. */
export const grantOf = (request: FastifyRequest): Grant | undefined => grants.get(request);

/** Makes the error for what a token may not do. It names only what the bearer knows. */
export function beyondScope({ job, read, signals, cancel, submit, queues, signalUrl }: Scope): StepwellError {
  const message = read?.includes("all")
    ? `This watch token is good only for GET /jobs/${job} and GET /jobs/${job}/events.`
    : signalUrl
      ? "This token is good only in its signal URL."
      : `This token is good only for ${JSON.stringify({ job, read, signals, cancel, submit, queues })}.`;
  return new StepwellError("forbidden", message);
}

async function isSameJob(asked: string, own: string | undefined, resolveId: ResolveId): Promise<boolean> {
  if (asked === own) return true;
  if (own === undefined || !(mayBeFromSql(asked) || mayBeFromSql(own))) return false;
  return (await resolveId(asked)) === (await resolveId(own));
}

/** Throws unless the grant allows the request's route. From then on `grantOf` gives it. */
export async function admitGrant(request: FastifyRequest, grant: Grant, resolveId: ResolveId): Promise<void> {
  const { scope } = request.routeOptions.config;
  const rule: ScopeRule | undefined = scope && SCOPES[scope];
  const params = request.params as Params;
  if (!rule?.allows(grant, params)) throw beyondScope(grant);
  if (rule.isOfJob && !(await isSameJob(params.id?.toLowerCase() ?? "", grant.job, resolveId)))
    throw beyondScope(grant);
  grants.set(request, grant);
}

/** Whether the request may work on this queue. */
export function allowsQueue(request: FastifyRequest, queue: string): boolean {
  const grant = grantOf(request);
  return grant === undefined || grant.queues?.includes(queue) === true;
}

/** Throws `forbidden` unless the request may work on this queue. The error does not name the queue. */
export function checkQueue(request: FastifyRequest, queue: string): void {
  const grant = grantOf(request);
  if (grant && !allowsQueue(request, queue)) throw beyondScope(grant);
}

/** Throws `forbidden` unless the token may make this submission. */
export function checkSubmission(
  scope: Scope,
  { type, input: _input, ...fields }: { type: string; input?: unknown },
): void {
  if (!scope.submit?.includes(type)) throw beyondScope(scope);
  const [field] = Object.entries(fields).find(([, value]) => value != null) ?? [];
  if (field !== undefined)
    throw new StepwellError(
      "forbidden",
      `This token may give only a type and an input; leave out ${quote(field)}.`,
    );
}

/** For a request that stays open: closes its connection soon after its token lapses, if that is a named one. */
export function closeOnLapse(
  request: FastifyRequest,
  tokens: ScopedTokens,
  connection: { destroyed: boolean; destroy(): void; once(event: "close", listener: () => void): unknown },
): void {
  const grant = grantOf(request);
  if (grant?.name === undefined || connection.destroyed) return;
  const timer = setTimeout(async () => {
    // While the store cannot be read, nothing new is sent either.
    if (await tokens.hasLapsed(grant).catch(() => false)) connection.destroy();
    else if (!connection.destroyed) timer.refresh();
  }, RECHECK_MS).unref();
  connection.once("close", () => clearTimeout(timer));
}
