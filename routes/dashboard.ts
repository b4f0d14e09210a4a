// Serving the dashboard's page and its files.
import type { FastifyReply, FastifyRequest } from "fastify";
import { StepwellError } from "../src/model/errors.js";
import type { App } from "../src/server/routing.js";
import { readStaticFile, type StaticFile } from "../src/server/static-files.js";

const BUNDLE = new URL("../src/dashboard/", import.meta.url);

const ASSET_TYPES = {
  "app.js": "text/javascript; charset=utf-8",
  "app.css": "text/css; charset=utf-8",
  "icon.svg": "image/svg+xml",
};

const HEADERS = {
  // With Trusted Types and no policy, the browser refuses to read any string as HTML or script.
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'; trusted-types 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  // The files' names stay the same across upgrades, so a browser must revalidate its copy.
  "cache-control": "no-cache",
};

async function readAsset(name: string): Promise<StaticFile> {
  try {
    return await readStaticFile(new URL(name, BUNDLE));
  } catch (cause) {
    throw new StepwellError("not_found", "The dashboard has not been built; run `npm run build`.", { cause });
  }
}

async function send(
  name: string,
  type: string,
  { headers }: FastifyRequest,
  reply: FastifyReply,
): Promise<FastifyReply> {
  const { body, etag } = await readAsset(name);
  reply.headers({ ...HEADERS, etag });
  return headers["if-none-match"]?.includes(etag) ? reply.code(304).send() : reply.type(type).send(body);
}

export async function dashboardRoutes(app: App): Promise<void> {
  const options = { config: { isPublic: true } };

  app.get("/", options, (request, reply) => {
    // The page's addresses are relative, so under a prefix it has to be loaded with the final slash.
    const lastSegment = request.url.replace(/\?.*/s, "").split("/").at(-1);
    if (lastSegment) return reply.redirect(`./${lastSegment}/`);
    return send("index.html", "text/html; charset=utf-8", request, reply);
  });

  for (const [name, type] of Object.entries(ASSET_TYPES)) {
    app.get(`/dashboard/${name}`, options, (request, reply) => send(name, type, request, reply));
  }
}
