// Issuing, listing and withdrawing scoped tokens.

import { z } from "zod";
import { nameSchema, positiveDurationSchema } from "../src/model/check.js";
import { quote, StepwellError } from "../src/model/errors.js";
import { mayBeFromSql } from "../src/model/job-id.js";
import { formatInstant, parseDuration } from "../src/model/time.js";
import type { IssuedToken, TokenRequest } from "../src/model/token.js";
import { jobId, jobParams, readJob } from "../src/server/job-responses.js";
import * as responses from "../src/server/openapi/responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";

const DEFAULT_MS = parseDuration("1h");
/** A single signed token cannot be withdrawn, so none lasts for ever. */
const MAX_SIGNED_MS = parseDuration("30d");
const MAX_NAMED_MS = parseDuration("3650d");
/** A signed token holds its scope, and has to fit the headers that proxies take. */
const MAX_SIGNED_LENGTH = 4096;

const watchTokenBody = z
  .strictObject({
    expiresIn: positiveDurationSchema
      .refine((ms) => ms <= MAX_SIGNED_MS, "must be 30 days at most")
      .nullish()
      .describe("How long the token is good for: an hour by default, and 30 days at most."),
  })
  .nullish();

const NOT_EMPTY = "must not be empty; leave it out instead";
const names = z.array(nameSchema).min(1, NOT_EMPTY).max(1000).optional();
const tokenName = z.string().regex(/^[\w-]{1,64}$/, "must be 1 to 64 letters, digits, `-` or `_`");

const tokenBody = z
  .strictObject({
    job: z.string().optional().describe("The job that `read`, `signals` and `cancel` are for."),
    read: z
      .array(z.enum(["progress", "stream"]))
      .min(1, NOT_EMPTY)
      .max(2)
      .optional(),
    signals: names,
    cancel: z.boolean().optional(),
    submit: names.describe("The job types that it may submit."),
    queues: names.describe("The queues that it may work on."),
    expiresIn: positiveDurationSchema
      .refine((ms) => ms <= MAX_NAMED_MS, "must be ten years at most")
      .optional()
      .describe("Without a `name`, an hour by default and 30 days at most."),
    name: tokenName
      .optional()
      .describe("Stores it, in place of any with this name. It then lasts until it is withdrawn."),
  } satisfies Record<keyof TokenRequest, z.ZodType>)
  .superRefine(({ job, read, signals, cancel, submit, queues, name, expiresIn = 0 }, context) => {
    const refuse = (message: string, ...path: string[]): void =>
      context.addIssue({ code: "custom", message, path });
    const isOfJob = Boolean(read || signals || cancel);
    if (isOfJob && job === undefined) refuse("is needed for `read`, `signals` and `cancel`", "job");
    else if (!isOfJob && job !== undefined)
      refuse("allows nothing alone; add `read`, `signals` or `cancel`", "job");
    else if (!isOfJob && !submit && !queues)
      refuse("The token would allow nothing; give `job`, `submit` or `queues`");
    if (name === undefined && expiresIn > MAX_SIGNED_MS)
      refuse("must be 30 days at most, unless the token has a `name`", "expiresIn");
  });

export async function tokenRoutes(app: App, { core, tokens }: RouteOptions): Promise<void> {
  /** Gives the id for a token's `job`. One from the SQL function may be of a transaction that has yet to commit. */
  async function checkJob(given: string): Promise<string> {
    const id = jobId(given);
    return core.sqlIntake && mayBeFromSql(id) ? id : (await readJob(core, id)).id;
  }

  app.route({
    method: "POST",
    url: "/jobs/:id/watch-token",
    schema: { params: jobParams, body: watchTokenBody },
    config: {
      operation: {
        id: "createWatchToken",
        tag: "Tokens",
        summary: "Make a token that can read this one job",
        responses: { 200: ["The token.", responses.watchToken], 404: responses.NO_JOB },
      },
    },
    handler: async (request, reply) => {
      const { id } = await readJob(core, jobId(request.params.id));
      const expiresAt = Date.now() + (request.body?.expiresIn ?? DEFAULT_MS);
      reply.header("cache-control", "no-store");
      return { token: tokens.issueWatchToken(id, Math.ceil(expiresAt)), expiresAt: formatInstant(expiresAt) };
    },
  });

  app.route({
    method: "POST",
    url: "/tokens",
    schema: { body: tokenBody },
    config: {
      operation: {
        id: "createToken",
        tag: "Tokens",
        summary: "Make a token that may do only what its fields name",
        responses: {
          201: ["The token. It is not shown again.", responses.issuedToken],
          404: responses.NO_JOB,
        },
      },
    },
    handler: async (request, reply): Promise<IssuedToken> => {
      const { name, expiresIn, ...scope } = request.body;
      if (scope.job !== undefined) scope.job = await checkJob(scope.job);
      const expiresAt = Date.now() + (expiresIn ?? DEFAULT_MS);
      const expires = name === undefined || expiresIn !== undefined;
      const token =
        name === undefined
          ? tokens.issue(scope, expiresAt)
          : await tokens.issueNamed(name, scope, expires ? expiresAt : null);
      if (token.length > MAX_SIGNED_LENGTH)
        throw new StepwellError(
          "invalid_request",
          "So many names would not fit a header; give the token a `name`.",
        );
      reply.code(201).header("cache-control", "no-store");
      return { token, expiresAt: expires ? formatInstant(expiresAt) : null };
    },
  });

  app.route({
    method: "GET",
    url: "/tokens",
    config: {
      operation: {
        id: "listTokens",
        tag: "Tokens",
        summary: "List the named tokens",
        responses: { 200: ["What each may do, without the token itself.", responses.tokens] },
      },
    },
    handler: async () => ({ tokens: await tokens.list() }),
  });

  app.route({
    method: "DELETE",
    url: "/tokens/:name",
    schema: { params: z.object({ name: tokenName }) },
    config: {
      operation: {
        id: "deleteToken",
        tag: "Tokens",
        summary: "Withdraw a named token",
        responses: { 204: ["No node takes it any more."], 404: ["There is no such token."] },
      },
    },
    handler: async ({ params: { name } }, reply) => {
      if (!(await tokens.withdraw(name)))
        throw new StepwellError(
          "not_found",
          `There is no token named ${quote(name)}; GET /tokens lists them.`,
        );
      return reply.code(204).send();
    },
  });
}
