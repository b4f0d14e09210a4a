import type { Duration, Instant } from "../model/time.js";
import type { ScheduleInfo } from "../model/wire.js";
import { submissionJson, withField } from "./json.js";
import type { Transport } from "./transport.js";
import type { AnyJob, Submission } from "./typing.js";

export type ScheduleRequest<Jobs extends AnyJob = AnyJob> = (
  | { cron: string; timezone?: string }
  | { every: Duration }
) & { job: Submission<Jobs>; overlap?: "skip" | "allow" };

interface From {
  /** `next` then lists the times after this instant, not after now. */
  from?: Instant;
}

/** `client.schedules`. */
export class SchedulesApi<Jobs extends AnyJob = AnyJob> {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  async list(query: From = {}): Promise<ScheduleInfo[]> {
    const call = { method: "GET" as const, path: ["schedules"], query };
    return (await this.#transport.json<{ schedules: ScheduleInfo[] }>(call)).schedules;
  }

  get(name: string, query: From = {}): Promise<ScheduleInfo> {
    return this.#transport.json({ method: "GET", path: ["schedules", name], query });
  }

  /** Makes or replaces a schedule. An unchanged one keeps its timing. */
  put(name: string, { job, ...timing }: ScheduleRequest<Jobs>): Promise<ScheduleInfo> {
    const body = withField({ ...timing, overlap: timing.overlap ?? "skip" }, "job", submissionJson(job));
    return this.#transport.json({ method: "PUT", path: ["schedules", name], body });
  }

  async delete(name: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["schedules", name], isUnrepeatable: true });
  }
}
