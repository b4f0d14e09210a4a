// The built-in service `http`, with which programs make requests.
import { z } from "zod";
import type { Edition } from "../expressions/program/index.js";
import { check, positiveDurationSchema } from "../model/check.js";
import { messageOf, StepwellError } from "../model/errors.js";
import { encodeValue, jsonOf } from "../model/value.js";
import type { OutboundClient, OutboundRequest } from "../outbound/outbound-client.js";
import type { JobContext, JobStep } from "../runner/definition.js";
import { overlay, type RetryPolicy, retrySchema } from "../runner/retry-policy.js";
import { mistake } from "../runner/step.js";
import type { TaskOptions } from "../runner/task-types.js";
import { type HttpReply, isCharset, readReply, retryAfterMs } from "./http-reply.js";

export const HTTP_METHODS = ["get", "post", "put", "patch", "delete"];

/** What a call of a service has beside its arguments. */
export interface CallSettings {
  /** What the program gave to the method's `with`, not yet validated. */
  options: unknown;
  /** The program's own policy. */
  retry: RetryPolicy;
  edition: Edition;
}

const optionsSchema = z.strictObject({
  headers: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()], "must be text").optional())
    .optional(),
  body: z.unknown().optional(),
  timeout: positiveDurationSchema.optional(),
  retry: retrySchema.optional(),
  charset: z.string().refine(isCharset, "must name an encoding, such as windows-1252").optional(),
});

/** The step checks the limits. */
const currentSchema = optionsSchema.extend({ limits: z.custom<TaskOptions["limits"]>().optional() });

type HttpOptions = z.output<typeof currentSchema>;

function readOptions(step: string, given: unknown, edition: Edition): HttpOptions {
  try {
    return check(edition === 1 ? optionsSchema : currentSchema, given ?? {});
  } catch (error) {
    throw mistake(
      `${step} takes a URL and then {headers, body, timeout, retry}, and perhaps ${edition === 1 ? "" : "limits and "}a charset: ${messageOf(error)}`,
    );
  }
}

/** Gives the request's headers and body. Text is sent as it is, and anything else as JSON. */
function contentOf({ headers: given = {}, body }: HttpOptions): Pick<OutboundRequest, "headers" | "body"> {
  const headers = Object.fromEntries(
    Object.entries(given).flatMap(([name, value]) =>
      value === undefined ? [] : [[name.toLowerCase(), String(value)]],
    ),
  );
  if (body === undefined) return { headers };
  const isText = typeof body === "string";
  headers["content-type"] ??= isText ? "text/plain; charset=utf-8" : "application/json";
  return { headers, body: isText ? body : jsonOf(encodeValue(body, "The request's body")) };
}

const isTransient = (status: number): boolean => status === 429 || status >= 500;

/** Makes the task for a call such as `http.get(url, options)`. A 429 or a 5xx is retried while attempts are left. */
export function httpStep(
  job: JobContext,
  outbound: OutboundClient,
  method: string,
  [url, given]: unknown[],
  settings: CallSettings,
): JobStep<HttpReply> {
  const step = `http.${method}`;
  if (typeof url !== "string") throw mistake(`The first argument of ${step} must be a URL, as text.`);
  const options = {
    ...readOptions(step, settings.options, settings.edition),
    ...readOptions(step, given, settings.edition),
  };
  const { headers, body } = contentOf(options);
  const retry = overlay(settings.retry, options.retry);

  return job.invokeTaskAndWait(
    step,
    async ({ signal, attempt, key }) => {
      const response = await outbound.request({
        method: method.toUpperCase(),
        url,
        headers: { "idempotency-key": key, ...headers },
        body,
        timeoutMs: options.timeout,
        signal,
      });
      const { status } = response;
      // The last attempt gives whatever reply it got, so that the program can look at it.
      if (!isTransient(status) || attempt >= retry.attempts) return readReply(response, options.charset);
      const asked = retryAfterMs(response, Date.now());
      const error = new StepwellError("request_failed", `The server answered ${status}.`);
      throw Object.assign(error, { status, retryAfter: asked && Math.min(asked, retry.maxDelay) });
    },
    { retry, limits: options.limits },
  );
}
