import { quote, StepwellError } from "../model/errors.js";
import type { TypeRules } from "../model/job-type.js";
import { isProgramVersion, type ProgramText, type ProgramVersion, plainVersion } from "../model/program.js";
import { ProgramCache, SMALL_SOURCE_LENGTH } from "../programs/program-cache.js";
import { Services } from "../programs/services.js";
import type { JobType, JobTypeSource } from "../runner/job-type.js";
import type { Setup } from "../runner/setup.js";

/** The job types that one thread has loaded. Code hides a program of the same name from new jobs. */
export class Catalog implements JobTypeSource {
  readonly programs: ProgramCache;
  /** The methods of each service that programs can call. */
  readonly serviceMethods: ProgramText["services"];
  readonly setup: Setup | undefined;
  /** Each code type's versions, in ascending order. */
  readonly #types = new Map<string, JobType[]>();
  readonly #signals = new Set<string>();

  constructor(types: Iterable<JobType> = [], services = new Services(), setup?: Setup) {
    this.setup = setup;
    this.programs = new ProgramCache(services);
    this.serviceMethods = services.methods;
    for (const type of types) this.add(type);
  }

  /** The job type that is submitted when a job with no parent fails. */
  get onJobFailed(): string | undefined {
    return this.setup?.onJobFailed;
  }

  /** Adds a version of a type from a job module. Throws if that version is defined already. */
  add(type: JobType): void {
    const existing = this.get(type.name, type.version);
    if (existing) {
      const places = existing.file === undefined ? "" : `, in ${existing.file} and in ${type.file}`;
      throw new StepwellError(
        "invalid_module",
        `Version ${type.version} of job type ${quote(type.name)} is defined twice${places}. ` +
          "Rename one, or give it another version.",
      );
    }
    for (const name of type.signals?.keys() ?? []) this.#signals.add(name);
    this.#types.set(
      type.name,
      [...this.versions(type.name), type].sort((a, b) => a.version - b.version),
    );
  }

  names(): string[] {
    return [...new Set([...this.#types.keys(), ...this.programs.names()])].sort();
  }

  /** Whether the type comes from a job module, and is not a program. */
  isCode(name: string): boolean {
    return this.#types.has(name);
  }

  /** Gives the type's versions from job modules, in ascending order. A program has none. */
  versions(name: string): readonly JobType[] {
    return this.#types.get(name) ?? [];
  }

  /** Whether any version of any type has a schema for this signal. */
  declaresSignal(name: string): boolean {
    return this.#signals.has(name);
  }

  latest(name: string): JobType | undefined {
    return this.#types.get(name)?.at(-1) ?? this.programs.latest(name);
  }

  /** Gives those of the types that are programs whose signature this thread lacks. */
  unparsedPrograms(names: readonly string[]): ProgramVersion[] {
    const unparsed: ProgramVersion[] = [];
    for (const name of names) {
      const program = this.isCode(name) ? undefined : this.programs.current(name);
      if (program && !this.programs.hasSignature(name)) unparsed.push(program);
    }
    return unparsed;
  }

  /** Whether `latest` of these types would hold the thread for long, to parse programs. */
  needsLongParse(names: readonly string[]): boolean {
    // Even the shortest program takes about as long as this much source.
    const overhead = 256;
    return (
      this.unparsedPrograms(names).reduce((sum, { source }) => sum + source.length + overhead, 0) >
      SMALL_SOURCE_LENGTH + overhead
    );
  }

  get(name: string, version: number): JobType | undefined {
    if (isProgramVersion(version)) return this.programs.get(name, plainVersion(version));
    return this.#types.get(name)?.find((type) => type.version === version);
  }

  /** Gives the versions and limits of the types from job modules. The engine reads the programs from the store. */
  rules(): TypeRules[] {
    return [...this.#types.keys()].sort().map((name) => ({
      name,
      versions: this.versions(name).map(({ version }) => version),
      ...this.latest(name)?.limits,
      ...(name === this.onJobFailed && { isFailureHook: true }),
    }));
  }
}
