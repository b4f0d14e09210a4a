import type { Duration, Instant } from "../model/time.js";
import type { BackfillResult, Job, ScheduleInfo } from "../model/wire.js";
import { submissionJson, toJson, withField } from "./json.js";
import type { Transport } from "./transport.js";
import type { AnyJob, Submission } from "./typing.js";
import { type WriteOptions, write } from "./writes.js";

/** A job to submit on a cron line or at an interval. `overlap` defaults to `skip` while the last job has not ended. */
export type ScheduleRequest<Jobs extends AnyJob = AnyJob> = (
  | { cron: string; timezone?: string }
  | { every: Duration }
) & { job: Submission<Jobs>; overlap?: "skip" | "allow" };

interface From {
  /** `next` then lists the times after this instant, not after now. */
  from?: Instant;
}

/** `client.schedules`: manages the schedules that submit jobs on a cron line or at an interval. */
export class SchedulesApi<Jobs extends AnyJob = AnyJob> {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Every schedule, each with the next times that it fires. */
  async list(query: From = {}): Promise<ScheduleInfo[]> {
    const call = { method: "GET" as const, path: ["schedules"], query };
    return (await this.#transport.json<{ schedules: ScheduleInfo[] }>(call)).schedules;
  }

  /** One schedule, with its last job and the next five times that it fires. Throws `not_found` if there is none. */
  get(name: string, query: From = {}): Promise<ScheduleInfo> {
    return this.#transport.json({ method: "GET", path: ["schedules", name], query });
  }

  /** Makes or replaces a schedule. An unchanged one keeps its timing. */
  async put(name: string, { job, ...timing }: ScheduleRequest<Jobs>): Promise<ScheduleInfo> {
    const body = withField({ ...timing, overlap: timing.overlap ?? "skip" }, "job", submissionJson(job));
    return this.#transport.json({ method: "PUT", path: ["schedules", name], body });
  }

  /** Deletes a schedule. The jobs that it has submitted stay. */
  async delete(name: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["schedules", name], isUnrepeatable: true });
  }

  /** Stops a schedule from firing until it is resumed, through any deploy. */
  pause(name: string): Promise<ScheduleInfo> {
    return this.#transport.json({ method: "POST", path: ["schedules", name, "pause"] });
  }

  /** Lets a paused schedule fire again, from its next time. */
  resume(name: string): Promise<ScheduleInfo> {
    return this.#transport.json({ method: "POST", path: ["schedules", name, "resume"] });
  }

  /** Fires a schedule now, and gives the job. */
  async trigger(name: string, options: WriteOptions = {}): Promise<Job> {
    return this.#transport.json(write(["schedules", name, "trigger"], "{}", options));
  }

  /** Gives a job that fires each of the schedule's instants from `from` to `to` which has not fired. */
  async backfill(
    name: string,
    { from, to, ...options }: { from: Instant; to: Instant } & WriteOptions,
  ): Promise<Job<BackfillResult>> {
    return this.#transport.json(write(["schedules", name, "backfill"], toJson({ from, to }), options));
  }
}
