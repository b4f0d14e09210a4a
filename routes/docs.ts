// Serving the OpenAPI document, and Swagger UI at /docs.
import { JSON_TYPE } from "../src/server/job-responses.js";
import type { App, RouteOptions } from "../src/server/routing.js";
import { readStaticFile } from "../src/server/static-files.js";

/** The build copies Swagger UI here. */
const ASSETS = new URL("../src/swagger-ui/", import.meta.url);
const SCRIPT = "text/javascript; charset=utf-8";
const ASSET_TYPES = { "swagger-ui-bundle.js": SCRIPT, "swagger-ui.css": "text/css; charset=utf-8" };

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; " +
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
};

// Its addresses are relative, so that it works under any prefix.
const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Stepwell API</title>
<link rel="icon" href="dashboard/icon.svg">
<link rel="stylesheet" href="docs/swagger-ui.css">
<main id="reference"></main>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/start.js"></script>
`;

const START =
  'SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", deepLinking: true, validatorUrl: null });';

export async function docsRoutes(app: App, { openApiJson }: RouteOptions): Promise<void> {
  const serve = (path: string, type: string, content: () => string | Promise<string | Buffer>): void => {
    app.get(path, { config: { isPublic: true } }, async (_request, reply) => {
      const body = await content();
      return reply.headers(HEADERS).type(type).send(body);
    });
  };
  serve("/openapi.json", JSON_TYPE, openApiJson);
  serve("/docs", "text/html; charset=utf-8", () => PAGE);
  serve("/docs/start.js", SCRIPT, () => START);
  for (const [name, type] of Object.entries(ASSET_TYPES))
    serve(`/docs/${name}`, type, async () => (await readStaticFile(new URL(name, ASSETS))).body);
}
