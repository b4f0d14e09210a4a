// Serves the baseline for comparisons: a Fastify route that makes the same zod checks as `POST /jobs`, and stores
// and runs nothing. Given the module of a peer and the URL of its database, it hands each job to that peer.
import { randomUUID } from "node:crypto";
import { pathToFileURL } from "node:url";
import Fastify from "fastify";
import { z } from "zod";
import { submissionSchema } from "../../src/model/submission.js";
import type { Peer } from "../peers/peer.js";

const inputSchema = z.object({ n: z.number(), text: z.string().optional() });

const [module, database] = process.argv.slice(2);
const peer: Peer | undefined = module && (await (await import(pathToFileURL(module).href)).start(database));

const app = Fastify()
  .post<{ Querystring: { wait?: string } }>("/jobs", (request, reply) => {
    const { type, input } = submissionSchema.parse(request.body);
    const checked = inputSchema.parse(input);
    reply.code(202);
    if (!peer) return { id: randomUUID() };
    const key = request.headers["idempotency-key"]?.toString();
    return peer.submit(type, checked, request.query.wait !== undefined, key).then((id) => ({ id }));
  })
  .get("/stats", () => ({ counters: { succeeded: peer?.finished() } }));

console.log(JSON.stringify({ url: await app.listen({ host: "127.0.0.1", port: 0 }) }));
