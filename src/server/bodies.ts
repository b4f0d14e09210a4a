// Reads request bodies by what they hold, not by their content type: by default, curl sends that of a form. A small
// body is parsed and checked here, and a large one on the body thread.
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { grantOf } from "./access/scopes.js";
import type { BodyCheck } from "./bodies/checks.js";
import type { ParsedBatch } from "./bodies/json.js";
import { codingOf, parseBody, unpack, withLine } from "./bodies/parse.js";
import { IncomingBody } from "./bodies/receive.js";
import { BodyStandIn } from "./bodies/stand-in.js";
import { declaredEncoding, decodeText } from "./bodies/text.js";
import type { Reservation } from "./byte-budget.js";
import type { Core, RouteOptions } from "./routing.js";

const JSON_TYPE = "application/json";
/** Checking this much holds the HTTP thread for some tens of milliseconds at worst. */
export const SMALL_BYTES = 128 * 1024;

const batches = new WeakMap<FastifyRequest, ParsedBatch>();
const standIns = new WeakMap<FastifyRequest, BodyStandIn>();

function parseText(request: FastifyRequest, text: string): unknown {
  const { value, batch } = parseBody(text, request.routeOptions.config);
  if (!batch) return value;
  batches.set(request, batch);
  return batch.items;
}

function parse(request: FastifyRequest, bytes: Buffer): unknown {
  return parseText(request, decodeText(bytes, request.raw.headers["content-type"]));
}

async function parseLarge(
  core: Core,
  isGuest: boolean,
  request: FastifyRequest,
  bytes: Buffer,
  reservation: Reservation,
): Promise<unknown> {
  const { config, schema, bodyLimit } = request.routeOptions;
  const { bodyCheck, takesJsonLines, takesText } = config;
  try {
    // A packed body counts as what it is while it waits, since the body thread unpacks only one at a time.
    reservation.resize(bytes.length);
    const outcome = await core.bodyThread.check({
      bytes,
      request: {
        params: { ...(request.params as object) },
        headers: request.headers,
        grant: grantOf(request),
      },
      limit: Math.min(bodyLimit, core.budget.maxRequestBytes),
      check: bodyCheck?.name,
      wantsText: isGuest || (!bodyCheck && schema?.body !== undefined),
      takesJsonLines,
      takesText,
    });
    if (outcome.stage === "done") reservation.resize(outcome.bytes);
    const { text } = outcome;
    if (!bodyCheck || outcome.stage === "unchecked")
      return text === undefined ? undefined : parseText(request, text);
    const standIn = new BodyStandIn(outcome);
    standIns.set(request, standIn);
    if (text !== undefined) standIn.giveWayOnRead(request, parserOf(request, text));
    return standIn;
  } finally {
    // The route's command takes the room over before another request can.
    reservation.release();
  }
}

/** A function of its own, so that the closure holds nothing but the text. */
function parserOf(request: FastifyRequest, text: string): () => unknown {
  return () => parseText(request, text);
}

/** Must be the last hook before validation, since one after it would be given the stand-in as the body. */
function beginValidation(request: FastifyRequest, _reply: FastifyReply, done: () => void): void {
  const standIn = standIns.get(request);
  if (standIn) standIn.isValidating = true;
  done();
}

/** Replaces the app's body parsers with one that decompresses, decodes and parses every body. */
export function readBodies(app: FastifyInstance, core: Core, isGuest: boolean): void {
  // Fastify would refuse a content type that is empty or malformed, though only its charset matters here.
  app.addHook("onRequest", ({ raw: { headers } }, _reply, done) => {
    const type = headers["content-type"];
    if (type !== undefined && type !== JSON_TYPE)
      headers["content-type"] = `${JSON_TYPE}; charset="${declaredEncoding(type)}"`;
    done();
  });
  if (isGuest)
    app.addHook("onRoute", (route) => {
      // A route's own hooks run after the app's, even after those that the app adds later.
      if (route.config?.bodyCheck?.schema)
        route.preValidation = [route.preValidation ?? [], beginValidation].flat();
    });
  app.removeAllContentTypeParsers();
  // Fastify finds a named type faster than the catch-all.
  for (const type of [JSON_TYPE, "*"]) {
    app.addContentTypeParser(type, (request, stream, done) => {
      const { headers } = request.raw;
      const { config, bodyLimit: limit } = request.routeOptions;
      const small = config.bodyCheck?.smallBytes ?? SMALL_BYTES;
      const declared = Number(headers["content-length"] ?? 0);
      const settle = (body: Promise<unknown>): void => void body.then((value) => done(null, value), done);

      new IncomingBody({ declared, small, limit }, core.budget, (error, bytes, reservation) => {
        if (error) return done(error);
        if (reservation) return settle(parseLarge(core, isGuest, request, bytes, reservation));
        const isCostly = (body: unknown): boolean =>
          config.bodyCheck?.isCostly?.(body, core.catalog) === true;
        const asLarge = (): Promise<unknown> =>
          parseLarge(core, isGuest, request, bytes, core.budget.reserve());
        const coding = codingOf(bytes, headers["content-encoding"]);
        if (coding !== undefined)
          return settle(
            unpack(bytes, coding, small).then((unpacked) => {
              const body = unpacked && parse(request, unpacked);
              return unpacked && !isCostly(body) ? body : asLarge();
            }),
          );
        // Without a promise, since nearly every request comes this way.
        let body: unknown;
        try {
          body = parse(request, bytes);
        } catch (error) {
          return done(error as Error);
        }
        if (isCostly(body)) settle(asLarge());
        else done(null, body);
      }).read(stream);
    });
  }
}

/** Gives the result of the route's `config.bodyCheck`, whichever thread it runs on. Throws its refusal. */
export async function checkBody<Body, Result>(
  request: FastifyRequest,
  bodyCheck: BodyCheck<Body, Result>,
  { core, guard }: Pick<RouteOptions, "core" | "guard">,
): Promise<Result> {
  const standIn = standIns.get(request);
  if (standIn?.isInUse) return standIn.takeResult() as Result;
  const body = request.body as Body;
  const names = bodyCheck.typeNames?.(body);
  if (names && core.catalog.needsLongParse(names)) await core.bodyThread.readSignatures(names);
  const { params, headers } = request;
  return bodyCheck.run(body, {
    request: { params, headers, grant: grantOf(request) },
    types: core.catalog,
    guard,
  });
}

/** Adds to the error of a small batch the line on which its first invalid job begins. */
export function withBatchLine(error: unknown, request: FastifyRequest): unknown {
  return withLine(error, batches.get(request));
}
