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

/** The programs that the engine has sent to one thread, each compiled on first use. */
export class ProgramCache {
  readonly #services: Services;
  readonly #current = new Map<string, CachedProgram>();
  /** By `programKey`, oldest first. */
  readonly #former = new Map<string, CachedProgram>();

  constructor(services: Services) {
    this.#services = services;
  }

  /** Gives the names of the current programs. */
  names(): string[] {
    return [...this.#current.keys()];
  }

  /** Gives the source of the program's current version, if it has one. */
  source(name: string): string | undefined {
    return this.#current.get(name)?.program.source;
  }

  /** Gives the program's current version as a job type, if it has one. */
  latest(name: string): JobType | undefined {
    return this.#compiled(this.#current.get(name));
  }

  /** Gives the current version or a cached former one. `version` is the plain number, not a row's negated one. */
  get(name: string, version: number): JobType | undefined {
    const current = this.#current.get(name);
    const isCurrent = current?.program.version === version;
    return this.#compiled(isCurrent ? current : this.#former.get(programKey(name, version)));
  }

  /** Compiles an upload and gives what to store of it. Throws a `StepwellError` if it is invalid. */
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

  /** Applies a change that the engine has sent. */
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
