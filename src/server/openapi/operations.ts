// What the document says of each route, beside the parameters and the body, which come from the route's own schemas.
import { z } from "zod";
import * as responses from "./responses.js";

/** A schema stands for JSON. Other media types are named. */
export type Content = z.ZodType | Record<string, z.ZodType>;

export interface Operation {
  id: string;
  summary: string;
  description?: string;
  /** For a route that has no schema for its body. */
  body?: { content: Content; isRequired: boolean };
  isIdempotent?: true;
  /** By status. An error's answer is always a problem. */
  responses: Record<number, [description: string, content?: Content]>;
}

const text = z.string();
const THE_JOB = ["The job.", responses.job] satisfies Operation["responses"][number];
const NO_JOB = ["There is no such job."] satisfies Operation["responses"][number];
const NO_TYPE = ["There is no such type."] satisfies Operation["responses"][number];
const NO_SCHEDULE = ["There is no such schedule."] satisfies Operation["responses"][number];

const SUBMISSION_FAULTS: Operation["responses"] = {
  400: ["The body is faulty, or the job type is unknown."],
  422: ["The idempotency key was used with another body."],
  429: ["Too many jobs are queued; see `Retry-After`."],
};

function control(id: string, summary: string, description: string): Operation {
  return {
    id,
    summary,
    description: `${description} Safe to repeat.`,
    responses: { 200: THE_JOB, 404: NO_JOB },
  };
}

function ofType(id: string, summary: string): Operation {
  return { id, summary, responses: { 200: ["The type.", responses.jobType], 404: NO_TYPE } };
}

/** By tag, and then by method and path. */
export const OPERATIONS: Record<string, Record<string, Operation>> = {
  Jobs: {
    "POST /jobs": {
      id: "submitJob",
      summary: "Submit a job",
      description: "The answer follows the commit that stores the job.",
      isIdempotent: true,
      responses: {
        200: ["With `wait`: the job, which has ended.", responses.job],
        202: ["The job. `Location` is its address.", responses.job],
        ...SUBMISSION_FAULTS,
      },
    },
    "POST /jobs/batch": {
      id: "submitBatch",
      summary: "Submit many jobs, all or none",
      description: "The body is a JSON array, or JSON Lines.",
      isIdempotent: true,
      responses: { 202: ["Their ids, in order.", responses.batch], ...SUBMISSION_FAULTS },
    },
    "GET /jobs": {
      id: "listJobs",
      summary: "List jobs, newest first",
      responses: { 200: ["A page.", responses.jobPage] },
    },
    "GET /jobs/:id": { id: "getJob", summary: "Get a job", responses: { 200: THE_JOB, 404: NO_JOB } },
    "DELETE /jobs/:id": {
      id: "deleteJob",
      summary: "Delete a job that has ended",
      responses: { 204: ["It is deleted."], 404: NO_JOB, 409: ["It has not ended."] },
    },
    "POST /jobs/:id/cancel": control(
      "cancelJob",
      "Cancel a job",
      "Its tasks are aborted and its clean-up runs.",
    ),
    "POST /jobs/:id/pause": control("pauseJob", "Pause a job", "It takes hold at the next step."),
    "POST /jobs/:id/resume": control("resumeJob", "Resume a job", "A paused job goes on."),
    "POST /jobs/:id/retry": {
      id: "retryJob",
      summary: "Go on with a failed or cancelled job, as a new one",
      responses: {
        202: ["The new job.", responses.job],
        404: NO_JOB,
        409: ["It did not fail and was not cancelled."],
      },
    },
    "POST /jobs/:id/signals/:name": {
      id: "signalJob",
      summary: "Send a signal",
      description: "A signal that comes before the job waits for it is kept.",
      body: { content: z.unknown(), isRequired: false },
      isIdempotent: true,
      responses: { 202: THE_JOB, 404: NO_JOB, 409: ["The job has ended."] },
    },
  },
  Events: {
    "GET /jobs/:id/events": {
      id: "getEvents",
      summary: "Read or follow a job's events",
      description:
        "A page of JSON; server-sent events for `Accept: text/event-stream`; or a websocket on an upgrade. " +
        "A stream sends each event as one message, and ends after the job's last.",
      responses: {
        200: ["The events.", { "application/json": responses.eventPage, "text/event-stream": text }],
        204: ["For a stream: the job has ended and no event is left."],
        404: NO_JOB,
      },
    },
    "GET /events": {
      id: "subscribe",
      summary: "One websocket for many subscriptions",
      description:
        'Send `{"op": "subscribe", "job": id, "after": 0}`, `{"op": "subscribe", "topic": "jobs"}` or ' +
        '`{"op": "subscribe", "topic": "stats"}`, and `unsubscribe` likewise.',
      responses: { 101: ["The websocket is open."], 400: ["The request is not an upgrade."] },
    },
    "POST /jobs/:id/watch-token": {
      id: "createWatchToken",
      summary: "Make a token that can read this one job",
      responses: { 200: ["The token.", responses.watchToken], 404: NO_JOB },
    },
  },
  Types: {
    "GET /types": {
      id: "listTypes",
      summary: "List job types",
      responses: { 200: ["The types.", responses.jobTypes] },
    },
    "GET /types/:name": ofType("getType", "Get a job type"),
    "PUT /types/:name": {
      id: "putProgram",
      summary: "Upload a program",
      body: { content: { "text/plain": text, "application/json": z.looseObject({}) }, isRequired: true },
      responses: {
        200: ["It is unchanged.", responses.storedProgram],
        201: ["It is a new version.", responses.storedProgram],
        400: ["The program is faulty; `line` and `column` say where."],
        409: ["A job module defines this type, or there are too many programs."],
      },
    },
    "GET /types/:name/versions/:version": {
      id: "getProgramVersion",
      summary: "Get the source of a program's version",
      responses: {
        200: ["The version.", responses.programVersion],
        404: ["There has been no such version."],
      },
    },
    "DELETE /types/:name": {
      id: "deleteProgram",
      summary: "Retire a program",
      responses: {
        204: ["It takes no new jobs."],
        404: NO_TYPE,
        409: ["A job module defines this type, or it is paused and has queued jobs."],
      },
    },
    "POST /types/:name/pause": ofType("pauseType", "Stop starting a type's jobs"),
    "POST /types/:name/resume": ofType("resumeType", "Start a type's jobs again"),
  },
  Schedules: {
    "GET /schedules": {
      id: "listSchedules",
      summary: "List schedules",
      responses: { 200: ["The schedules.", responses.schedules] },
    },
    "GET /schedules/:name": {
      id: "getSchedule",
      summary: "Get a schedule",
      responses: { 200: ["The schedule.", responses.schedule], 404: NO_SCHEDULE },
    },
    "PUT /schedules/:name": {
      id: "putSchedule",
      summary: "Make or replace a schedule",
      description: "Give `cron` or `every`. An unchanged schedule keeps its timing.",
      responses: {
        200: ["It was there before.", responses.schedule],
        201: ["It is new.", responses.schedule],
      },
    },
    "DELETE /schedules/:name": {
      id: "deleteSchedule",
      summary: "Delete a schedule",
      responses: { 204: ["It is deleted."], 404: NO_SCHEDULE },
    },
  },
  Service: {
    "GET /stats": {
      id: "getStats",
      summary: "The service's figures",
      responses: { 200: ["Now.", responses.stats] },
    },
    "GET /stats/history": {
      id: "getStatsHistory",
      summary: "A sample for each of the last seconds",
      responses: { 200: ["Oldest first.", responses.statsHistory] },
    },
    "GET /metrics": {
      id: "getMetrics",
      summary: "The same figures for Prometheus",
      responses: { 200: ["Its text format.", { "text/plain": text }] },
    },
    "GET /health": {
      id: "getHealth",
      summary: "Whether the process answers",
      responses: { 200: ["It does.", responses.status] },
    },
    "GET /ready": {
      id: "getReadiness",
      summary: "Whether the service takes jobs",
      responses: {
        200: ["It does.", responses.status],
        503: ["It is starting, stopping or without its store."],
      },
    },
  },
};
