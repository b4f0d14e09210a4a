import { quote, StepwellError } from "../../model/errors.js";
import type { TypeRules } from "../../model/job-type.js";
import type { SubmittableTypes } from "../../model/submission.js";
import type { JobType } from "./job-type.js";

/** The job types that one thread has loaded. */
export class Catalog implements SubmittableTypes {
  /** Each type's versions, in ascending order. */
  readonly #types = new Map<string, JobType[]>();

  constructor(types: Iterable<JobType> = []) {
    for (const type of types) this.add(type);
  }

  add(type: JobType): void {
    const twin = this.get(type.name, type.version);
    if (twin) {
      const places = twin.file === undefined ? "" : `, in ${twin.file} and in ${type.file}`;
      throw new StepwellError(
        "invalid_module",
        `Version ${type.version} of job type ${quote(type.name)} is defined twice${places}. ` +
          "Rename one, or give it another version.",
      );
    }
    this.#types.set(
      type.name,
      [...this.versions(type.name), type].sort((a, b) => a.version - b.version),
    );
  }

  names(): string[] {
    return [...this.#types.keys()].sort();
  }

  versions(name: string): readonly JobType[] {
    return this.#types.get(name) ?? [];
  }

  latest(name: string): JobType | undefined {
    return this.#types.get(name)?.at(-1);
  }

  get(name: string, version: number): JobType | undefined {
    return this.#types.get(name)?.find((type) => type.version === version);
  }

  rules(): TypeRules[] {
    return this.names().map((name) => ({
      name,
      versions: this.versions(name).map(({ version }) => version),
      ...this.latest(name)?.limits,
    }));
  }
}
