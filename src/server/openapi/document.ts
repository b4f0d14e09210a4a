// Builds the OpenAPI document from the routes' schemas and their `config.operation`.
import { createRequire } from "node:module";
import type { RouteOptions } from "fastify";
import { z } from "zod";
import { nameSchema } from "../../model/check.js";
import { SCOPES } from "../access/scopes.js";
import { type Content, type Operation, TAGS } from "./operation.js";
import { problem } from "./responses.js";
import { namedSchemas, toJsonSchema } from "./schemas.js";

export type RouteShape = Pick<RouteOptions, "schema" | "config">;

const PROBLEM = { "application/problem+json": problem };

const idempotencyHeader = z.object({
  "Idempotency-Key": nameSchema
    .optional()
    .describe("A repeat with the same key gives the first one's outcome."),
});

function contentOf(content: Content): object {
  const byType = content instanceof z.ZodType ? { "application/json": content } : content;
  return Object.fromEntries(
    Object.entries(byType).map(([type, each]) => [type, { schema: toJsonSchema(each) }]),
  );
}

function parametersOf(place: string, fields: unknown): object[] {
  if (!(fields instanceof z.ZodObject)) return [];
  return Object.entries<z.ZodType>(fields.shape).map(([name, field]) => {
    const { description, ...schema } = toJsonSchema(field);
    return { name, in: place, description, required: !field.safeParse(undefined).success, schema };
  });
}

function bodyOf({ body }: Operation, schema: unknown): object | undefined {
  if (body) return { required: body.isRequired, content: contentOf(body.content) };
  if (!(schema instanceof z.ZodType)) return undefined;
  return { required: !schema.safeParse(undefined).success, content: contentOf(schema) };
}

function responsesOf({ responses }: Operation): object {
  const listed = Object.entries(responses).map(([status, [description, given]]) => {
    const content = Number(status) >= 400 ? PROBLEM : given;
    return [status, { description, content: content && contentOf(content) }];
  });
  return {
    ...Object.fromEntries(listed),
    default: { description: "A refusal.", content: contentOf(PROBLEM) },
  };
}

function describe(operation: Operation, { schema, config }: RouteShape): object {
  const scope = config?.scope;
  return {
    tags: [operation.tag],
    operationId: operation.id,
    summary: operation.summary,
    description:
      [operation.description, scope && `Of scoped tokens, it takes ${SCOPES[scope].needs}.`]
        .filter(Boolean)
        .join(" ") || undefined,
    "x-scope": scope,
    parameters: [
      ...parametersOf("path", schema?.params),
      ...parametersOf("query", schema?.querystring),
      ...parametersOf("header", operation.isIdempotent && idempotencyHeader),
    ],
    requestBody: bodyOf(operation, schema?.body),
    responses: responsesOf(operation),
    security: config?.isPublic || scope === "signalUrl" ? [] : undefined,
  };
}

/** Gives the document. The keys of `routes` are a method and a path, as in `GET /jobs/:id`. */
export function openApiDocument(routes: ReadonlyMap<string, RouteShape>, prefix: string): object {
  const { version, description } = createRequire(import.meta.url)("stepwell/package.json");
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, route] of routes) {
    const operation = route.config?.operation;
    if (!operation) continue;
    const [method = "", path = ""] = name.replace(/:(\w+)/g, "{$1}").split(" ");
    paths[path] = { ...paths[path], [method.toLowerCase()]: describe(operation, route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Stepwell", version, description },
    servers: [{ url: prefix || "/" }],
    tags: TAGS.map((name) => ({ name })),
    // The empty one is for a service that has no token.
    security: [{ token: [] }, {}],
    paths,
    components: { schemas: namedSchemas(), securitySchemes: { token: { type: "http", scheme: "bearer" } } },
  };
}
