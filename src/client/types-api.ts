import type { JobTypeInfo } from "../model/wire.js";
import { toJson } from "./json.js";
import type { Transport } from "./transport.js";

/** `client.types`: reads and pauses job types, and uploads and retires programs. */
export class TypesApi {
  readonly #transport: Transport;

  constructor(transport: Transport) {
    this.#transport = transport;
  }

  /** Every job type, from modules and from uploaded programs. */
  async list(): Promise<JobTypeInfo[]> {
    return (await this.#transport.json<{ types: JobTypeInfo[] }>({ method: "GET", path: ["types"] })).types;
  }

  /** Up to `limit` job types, by name. `cursor` is the `nextCursor` of the page before, which is null on the last. */
  page(query: {
    limit: number;
    cursor?: string;
  }): Promise<{ types: JobTypeInfo[]; nextCursor: string | null }> {
    return this.#transport.json({ method: "GET", path: ["types"], query });
  }

  /** One job type, with its versions, limits and input schema. Throws `not_found` if there is none. */
  get(name: string): Promise<JobTypeInfo> {
    return this.#transport.json({ method: "GET", path: ["types", name] });
  }

  /** Uploads a program, as source text or as its JSON tree. An unchanged one keeps its version. */
  async put(name: string, program: string | object): Promise<{ name: string; version: number }> {
    const content =
      typeof program === "string"
        ? { body: program, headers: { "content-type": "text/plain; charset=utf-8" } }
        : { body: toJson(program) };
    return this.#transport.json({ method: "PUT", path: ["types", name], ...content });
  }

  /** The source text of one of a program's versions, also after the program is retired. */
  async source(name: string, version: number): Promise<string> {
    const path = ["types", name, "versions", String(version)];
    return (await this.#transport.json<{ source: string }>({ method: "GET", path })).source;
  }

  /** Retires a program: new jobs are refused, and those already submitted finish. */
  async delete(name: string): Promise<void> {
    await this.#transport.text({ method: "DELETE", path: ["types", name], isUnrepeatable: true });
  }

  /** Pauses the type: its jobs are accepted but do not start. Jobs that have started continue. */
  pause(name: string): Promise<JobTypeInfo> {
    return this.#transport.json({ method: "POST", path: ["types", name, "pause"] });
  }

  /** Lets the jobs of a paused type start again. */
  resume(name: string): Promise<JobTypeInfo> {
    return this.#transport.json({ method: "POST", path: ["types", name, "resume"] });
  }
}
