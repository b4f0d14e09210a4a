import { ExpressionError, programFromJson, programFromSource } from "../expressions/program/index.js";
import {
  FORMER_VERSIONS_KEPT,
  type FormerProgram,
  type ProgramText,
  type ProgramUpdate,
  type ProgramVersion,
  programKey,
} from "../model/program.js";
import type { JobType } from "../runner/job-type.js";
import { toProgramType } from "./program-type.js";
import { refusalOf } from "./refusal.js";
import type { Services } from "./services.js";

/** A version is compiled when it is first needed. */
interface CachedProgram {
  program: ProgramVersion;
  type?: JobType;
}

/** The programs that one thread has been told of. */
export class ProgramCache {
  readonly #services: Services;
  readonly #current = new Map<string, CachedProgram>();
  /** By `programKey`, oldest first. */
  readonly #former = new Map<string, CachedProgram>();

  constructor(services: Services) {
    this.#services = services;
  }

  names(): string[] {
    return [...this.#current.keys()];
  }

  source(name: string): string | undefined {
    return this.#current.get(name)?.program.source;
  }

  latest(name: string): JobType | undefined {
    return this.#compiled(this.#current.get(name));
  }

  get(name: string, version: number): JobType | undefined {
    const current = this.#current.get(name);
    const isCurrent = current?.program.version === version;
    return this.#compiled(isCurrent ? current : this.#former.get(programKey(name, version)));
  }

  /** Gives what to store of an upload, or throws what is wrong with it. */
  check(upload: { source: string } | { tree: unknown }): ProgramText {
    const { methods } = this.#services;
    try {
      const { source } =
        "tree" in upload ? programFromJson(upload.tree, methods) : programFromSource(upload.source, methods);
      return { source, services: methods };
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      throw refusalOf(error, "source" in upload ? upload.source : undefined);
    }
  }

  update(change: ProgramUpdate | FormerProgram): void {
    if (change.kind === "formerProgram") {
      this.#keepFormer(change.program);
      return;
    }
    if (change.isWhole) this.#current.clear();
    for (const name of change.retired) this.#current.delete(name);
    for (const program of change.current) this.#current.set(program.name, { program });
  }

  #keepFormer(program: ProgramVersion): void {
    const key = programKey(program.name, program.version);
    this.#former.delete(key);
    const [oldest] = this.#former.set(key, { program }).keys();
    if (oldest && this.#former.size > FORMER_VERSIONS_KEPT) this.#former.delete(oldest);
  }

  #compiled(cached: CachedProgram | undefined): JobType | undefined {
    if (cached) cached.type ??= toProgramType(cached.program, this.#services);
    return cached?.type;
  }
}
