import type { FastifyInstance } from "fastify";
import type { RouteShape } from "./document.js";

/** Records the routes that `app` is given from now on. Returns a function that gives their OpenAPI document as JSON. */
export function recordRoutes(app: FastifyInstance): () => Promise<string> {
  const routes = new Map<string, RouteShape>();
  let document: string | undefined;
  app.addHook("onRoute", ({ method, routePath, schema, config }) => {
    // Fastify adds a HEAD for each GET, with the same config.
    if (method !== "HEAD") routes.set(`${method} ${routePath}`, { schema, config });
  });
  return async () => {
    // Loaded on first use, since most services are never asked for it.
    const { openApiDocument } = await import("./document.js");
    document ??= JSON.stringify(openApiDocument(routes, app.prefix));
    return document;
  };
}
