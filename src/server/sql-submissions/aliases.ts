import type { FastifyInstance } from "fastify";
import { mayBeFromSql } from "../../model/job-id.js";
import type { Core } from "../routing.js";

/** Makes every route of a job take the id of a submission from SQL for that of the job which took it. */
export function followAliases(app: FastifyInstance, intake: NonNullable<Core["sqlIntake"]>): void {
  app.addHook("preHandler", (request, _reply, done) => {
    const params = request.params as { id?: string };
    const id = params.id?.toLowerCase();
    if (id === undefined || !mayBeFromSql(id)) return done();
    intake.resolve(id).then((taker) => {
      params.id = taker;
      done();
    }, done);
  });
}
