import { ExpressionError, programFromJson, programFromSource } from "../expressions/program/index.js";
import {
  FORMER_VERSIONS_KEPT,
  type FormerProgram,
  type ProgramNews,
  type ProgramText,
  type ProgramVersion,
  programKey,
} from "../model/program.js";
import type { JobType } from "../runner/job-type.js";
import { toProgramType } from "./program-type.js";
import { refusalOf } from "./refusal.js";
import type { Services } from "./services.js";

/** A version is compiled when it is first needed. */
interface Shelved {
  program: ProgramVersion;
  type?: JobType;
}

/** The programs that one thread has been told of. */
export class ProgramShelf {
  readonly #services: Services;
  readonly #inForce = new Map<string, Shelved>();
  /** By `programKey`, oldest first. */
  readonly #former = new Map<string, Shelved>();

  constructor(services: Services) {
    this.#services = services;
  }

  names(): string[] {
    return [...this.#inForce.keys()];
  }

  source(name: string): string | undefined {
    return this.#inForce.get(name)?.program.source;
  }

  latest(name: string): JobType | undefined {
    return this.#compiled(this.#inForce.get(name));
  }

  get(name: string, version: number): JobType | undefined {
    const inForce = this.#inForce.get(name);
    const isInForce = inForce?.program.version === version;
    return this.#compiled(isInForce ? inForce : this.#former.get(programKey(name, version)));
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

  hear(news: ProgramNews | FormerProgram): void {
    if (news.kind === "formerProgram") {
      this.#keepFormer(news.program);
      return;
    }
    if (news.isWhole) this.#inForce.clear();
    for (const name of news.retired) this.#inForce.delete(name);
    for (const program of news.inForce) this.#inForce.set(program.name, { program });
  }

  #keepFormer(program: ProgramVersion): void {
    const key = programKey(program.name, program.version);
    this.#former.delete(key);
    const [oldest] = this.#former.set(key, { program }).keys();
    if (oldest && this.#former.size > FORMER_VERSIONS_KEPT) this.#former.delete(oldest);
  }

  #compiled(shelved: Shelved | undefined): JobType | undefined {
    if (shelved) shelved.type ??= toProgramType(shelved.program, this.#services);
    return shelved?.type;
  }
}
