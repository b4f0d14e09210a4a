// Reads every request body as JSON, whatever its content type says: curl's default one is a form's.
import type { FastifyInstance, FastifyRequest } from "fastify";
import { messageOf, StepwellError } from "../model/errors.js";

const utf8 = new TextDecoder("utf-8", { fatal: true });

function decode(bytes: Buffer): string {
  try {
    return utf8.decode(bytes);
  } catch {
    throw new StepwellError("invalid_body", "The body is not valid UTF-8; save it in that encoding.");
  }
}

function parseJson(text: string, subject: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new StepwellError("invalid_body", `${subject} is not valid JSON: ${messageOf(error)}.`);
  }
}

function parseBody(request: FastifyRequest, bytes: Buffer): unknown {
  const text = decode(bytes);
  const first = /\S/.exec(text)?.[0];
  if (first === undefined) return undefined;
  if (!request.routeOptions.config.takesJsonLines || first === "[") return parseJson(text, "The body");
  return text
    .split("\n")
    .flatMap((line, index) => (line.trim() === "" ? [] : [parseJson(line, `Line ${index + 1}`)]));
}

export function readBodiesAsJson(app: FastifyInstance): void {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser<Buffer>("*", { parseAs: "buffer" }, (request, bytes, done) => {
    let body: unknown;
    try {
      body = parseBody(request, bytes);
    } catch (error) {
      done(error as Error);
      return;
    }
    done(null, body);
  });
}
