// Bounds what connections can hold of the service's own server, whatever their clients do or fail to do.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { StepwellError } from "../model/errors.js";
import { PROBLEM_TYPE, problem, sendProblem } from "./problem.js";

export interface ConnectionLimits {
  /** Open at once, watchers included. A further one is closed as it arrives. */
  connections: number;
  /** Pipelined requests that wait for their turn, over all connections. */
  pipelined: number;
  /** How long a connection may neither send a request nor take any of what is written to it. */
  silenceMs: number;
}

const LIMITS: ConnectionLimits = { connections: 50_000, pipelined: 10_000, silenceMs: 60_000 };

/** A response that has nothing to write, such as a long poll, may be silent for as long as it likes. */
function closeIfUnread(socket: Socket): void {
  if (socket.writableLength > 0) socket.destroy();
}

function hasBody({ headers }: IncomingMessage): boolean {
  return headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;
}

/** Applies the limits to the app's server. */
export function limitConnections(app: FastifyInstance, limits: ConnectionLimits = LIMITS): void {
  const { server } = app;
  server.maxConnections = limits.connections;
  server.timeout = limits.silenceMs;
  // Node lets go of a socket at its upgrade, and ws clears the timeout only if it takes the socket over.
  server.prependListener("upgrade", (_request, socket) => socket.on("timeout", () => socket.destroy()));
  server.on("checkExpectation", (_request: IncomingMessage, response: ServerResponse) => {
    const detail = "The only `Expect` that is known is `100-continue`; leave the header out.";
    response
      .writeHead(417, { "content-type": PROBLEM_TYPE })
      .end(JSON.stringify(problem(417, "invalid_request", detail)));
  });

  let pipelined = 0;
  const waitingOn = new WeakMap<Socket, { count: number }>();
  /** Holds a request until the responses before it have left, so that unread ones cannot pile up in memory. */
  const awaitTurn = (socket: Socket, response: ServerResponse, proceed: () => void): void => {
    if (socket.destroyed || pipelined >= limits.pipelined) {
      socket.destroy();
      return;
    }
    const waiting = waitingOn.get(socket) ?? { count: 0 };
    if (!waitingOn.has(socket)) {
      waitingOn.set(socket, waiting);
      socket.once("close", () => {
        pipelined -= waiting.count;
        waiting.count = 0;
      });
    }
    pipelined++;
    waiting.count++;
    response.once("socket", () => {
      if (socket.destroyed) return;
      pipelined--;
      waiting.count--;
      // Node has yet to finish handing the socket over.
      process.nextTick(proceed);
    });
  };

  app.addHook("onRequest", ({ raw: request }, { raw: response }, done) => {
    // With a listener here, Node leaves it to that whether to close the connection.
    response.on("timeout", closeIfUnread);
    if (request.headers.host === undefined && request.httpVersion === "1.1")
      done(
        new StepwellError("invalid_request", "The request has no `Host` header, which HTTP/1.1 requires."),
      );
    // Pipelined writes go ahead, so that they can share a commit.
    else if (response.socket || hasBody(request)) done();
    else awaitTurn(request.socket, response, done);
  });
}

/** Responds to a URL that the router cannot read. No hook runs for it, so none would close a refused upgrade. */
export function refuseUrl(error: unknown, request: FastifyRequest, reply: FastifyReply): void {
  const { raw } = request;
  if ("upgrade" in raw && raw.upgrade) {
    reply.header("connection", "close");
    reply.raw.once("finish", () => raw.socket.destroy());
  }
  sendProblem(error, request, reply);
}
