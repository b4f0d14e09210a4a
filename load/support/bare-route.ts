// The yardstick: a Fastify route that makes the same zod checks as `POST /jobs`, and stores and runs nothing.
import { randomUUID } from "node:crypto";
import Fastify from "fastify";
import { z } from "zod";
import { submissionSchema } from "../../src/model/submission.js";

const inputSchema = z.object({ n: z.number() });

const app = Fastify().post("/jobs", (request, reply) => {
  inputSchema.parse(submissionSchema.parse(request.body).input);
  reply.code(202);
  return { id: randomUUID() };
});

console.log(JSON.stringify({ url: await app.listen({ host: "127.0.0.1", port: 0 }) }));
