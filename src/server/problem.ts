// The one place where an error becomes an HTTP response (RFC 9457).
import { maxHeaderSize, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { type ErrorCode, type FieldError, messageOf, StepwellError } from "../model/errors.js";
import { formatBytes, limits } from "../model/limits.js";
import type { Problem } from "../model/wire.js";

const STATUSES: Partial<Record<ErrorCode, number>> = {
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  job_ended: 409,
  job_not_ended: 409,
  not_retryable: 409,
  type_conflict: 409,
  duplicate: 409,
  lease_lost: 409,
  cancelled: 409,
  schedule_conflict: 409,
  too_large: 413,
  idempotency_mismatch: 422,
  overloaded: 429,
  unavailable: 503,
};

export const PROBLEM_TYPE = "application/problem+json; charset=utf-8";

/** Makes the body of an error response. */
export function problem(
  status: number,
  code: Problem["code"],
  detail: string,
  errors?: FieldError[],
): Problem {
  return { type: "about:blank", title: STATUS_CODES[status] ?? "Error", status, code, detail, errors };
}

/** Gives the problem that an error is sent as. An unexpected error is logged. */
export function toProblem(error: unknown, request: FastifyRequest): Problem {
  if (error instanceof StepwellError)
    return {
      ...problem(STATUSES[error.code] ?? 400, error.code, error.message, error.errors),
      ...error.place,
    };

  // Fastify's own refusals carry their status.
  const status = error instanceof Error && "statusCode" in error ? Number(error.statusCode) : 500;
  if (status === 414)
    return problem(
      400,
      "invalid_request",
      `A name in the path must be ${limits.nameLength} characters at most.`,
    );
  if (status >= 400 && status < 500)
    return problem(status, status === 413 ? "too_large" : "invalid_request", messageOf(error));
  request.log.error({ err: error, route: request.routeOptions.url }, "A request failed");
  return problem(500, "internal", "The service has met a fault of its own; its log has the details.");
}

/** Responds with the error as a problem. An unexpected error is logged, and its details are not sent. */
export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const body = toProblem(error, request);
  if (body.status === 401) reply.header("www-authenticate", "Bearer");
  // Fastify would close the connection on a client that is still sending, which then sees a reset and no response.
  if (body.status === 413 || body.status === 429) reply.removeHeader("connection");
  if (body.status === 429 || body.status === 503) reply.header("retry-after", "1");
  reply.code(body.status).type(PROBLEM_TYPE).send(JSON.stringify(body));
}

function toParserProblem(error: Error & { code?: string; reason?: string }): Problem {
  if (error.code === "ERR_HTTP_REQUEST_TIMEOUT")
    return problem(408, "invalid_request", "The request took too long to arrive; send it again.");
  if (error.code === "HPE_HEADER_OVERFLOW")
    return problem(
      431,
      "too_large",
      `The URL and headers are over ${formatBytes(maxHeaderSize)}; send less in them.`,
    );
  return problem(400, "invalid_request", `The request is not valid HTTP: ${error.reason ?? error.message}.`);
}

/** Responds to what Node's HTTP parser has refused, for which there is no request, and closes the connection. */
export function sendParserProblem(error: Error, socket: Duplex): void {
  // With a response half sent, another would land in the middle of it.
  if (socket.writable && socket.writableLength === 0) {
    const refusal = toParserProblem(error);
    const body = JSON.stringify(refusal);
    socket.write(
      `HTTP/1.1 ${refusal.status} ${refusal.title}\r\nConnection: close\r\nContent-Type: ${PROBLEM_TYPE}\r\n` +
        `Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
    );
  }
  socket.destroy();
}
