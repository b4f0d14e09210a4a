// A large batch's jobs as one block of memory, which the HTTP thread hands on to the engine without reading it.
import { deserialize, serialize } from "node:v8";
import type { Submission } from "../model/job.js";
import type { Command, Idempotency } from "../model/messages/server.js";

export interface PackedJobs {
  ids: string[];
  bytes: Uint8Array;
}

/** The command `submit`, with its jobs packed. */
export interface PackedSubmit {
  request: number;
  bytes: Uint8Array;
  idempotency: Idempotency | undefined;
}

/** Packs the jobs into memory of their own, which can be transferred. */
export function packJobs(jobs: Submission[]): PackedJobs {
  return { ids: jobs.map(({ id }) => id), bytes: new Uint8Array(serialize(jobs)) };
}

/** Gives the command as the engine takes it. */
export function unpackSubmit({ request, bytes, idempotency }: PackedSubmit): Command<"submit"> {
  return { kind: "submit", request, jobs: deserialize(bytes), idempotency };
}
