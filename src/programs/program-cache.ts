import {
  CURRENT_EDITION,
  ExpressionError,
  optionsIn,
  programFromJson,
  programFromSource,
} from "../expressions/program/index.js";
import {
  FORMER_VERSIONS_KEPT,
  type FormerProgram,
  type ProgramText,
  type ProgramUpdate,
  type ProgramVersion,
  programKey,
} from "../model/program.js";
import type { JobType } from "../runner/job-type.js";
import { rulesOf } from "./options.js";
import { toProgramType } from "./program-type.js";
import { refusalOf } from "./refusal.js";
import type { Services } from "./services.js";
import { inputOfSignature, readSignature, rulesOfSignature, type Signature } from "./signature.js";

/** So much source is compiled in some tens of milliseconds at worst, which the HTTP thread can spare. */
export const SMALL_SOURCE_LENGTH = 8 * 1024;

/** Compiles an upload and gives what to store of it. Throws a `StepwellError` if it is invalid. */
export function checkUpload(upload: Upload, methods: ProgramText["services"]): ProgramText {
  try {
    const { source, tree } =
      "tree" in upload ? programFromJson(upload.tree, methods) : programFromSource(upload.source, methods);
    rulesOf(optionsIn(tree));
    return { source, services: methods, edition: CURRENT_EDITION };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    throw refusalOf(error, "source" in upload ? upload.source : undefined);
  }
}

type Upload = { source: string } | { tree: unknown };

/** A version is compiled when a job of it first runs. Listing it, or submitting to it, takes only its signature. */
interface CachedProgram {
  program: ProgramVersion;
  signature?: Signature;
  /** Made from the signature. */
  uncompiled?: JobType;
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

  /** Gives the program's current version, if it has one. */
  current(name: string): ProgramVersion | undefined {
    return this.#current.get(name)?.program;
  }

  /** Whether the current version's signature is at hand, so that `signature` and `latest` parse nothing. */
  hasSignature(name: string): boolean {
    return this.#current.get(name)?.signature !== undefined;
  }

  /** Gives the current version's signature, if there is such a program. */
  signature(name: string): Signature | undefined {
    const cached = this.#current.get(name);
    if (cached) cached.signature ??= readSignature(cached.program.source);
    return cached?.signature;
  }

  /** Keeps a signature that another thread has read, if that version is still the current one. */
  setSignature({ name, version }: ProgramVersion, signature: Signature): void {
    const cached = this.#current.get(name);
    if (cached?.program.version === version) cached.signature = signature;
  }

  /** Gives the program's current version as a job type, if it has one. That compiles it only if it is run. */
  latest(name: string): JobType | undefined {
    const cached = this.#current.get(name);
    if (!cached || cached.type) return cached?.type;
    cached.signature ??= readSignature(cached.program.source);
    cached.uncompiled ??= toProgramType(cached.program, this.#services, {
      ...rulesOfSignature(cached.program, cached.signature),
      input: inputOfSignature(cached.signature),
      run: (input, job) => this.#compiled(cached)?.run(input, job),
    });
    return cached.uncompiled;
  }

  /** Gives the current version or a cached former one. `version` is the plain number, not a row's negated one. */
  get(name: string, version: number): JobType | undefined {
    const current = this.#current.get(name);
    const isCurrent = current?.program.version === version;
    return this.#compiled(isCurrent ? current : this.#former.get(programKey(name, version)));
  }

  /** Does `checkUpload` against this thread's services. */
  check(upload: Upload): ProgramText {
    return checkUpload(upload, this.#services.methods);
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
