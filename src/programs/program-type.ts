// Compiles a stored program into a job type.
import { ExpressionError, programFromSource } from "../expressions/program/index.js";
import { type ProgramVersion, rowVersionOf } from "../model/program.js";
import type { JobType } from "../runner/job-type.js";
import { DEFAULT_RETRY } from "../runner/retry-policy.js";
import { awaitDeploy } from "./await-deploy.js";
import { JobHost } from "./host.js";
import type { Services } from "./services.js";

function compile(stored: ProgramVersion, services: Services): Pick<JobType, "input" | "run"> {
  try {
    const program = programFromSource(stored.source, stored.services);
    return { input: program.input, run: (input, job) => program.run(input, new JobHost(job, services)) };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    // It compiled when it was uploaded, so it must have been uploaded to a newer release of Stepwell.
    const message = `This release of Stepwell cannot compile the program. ${error.message} Upgrade it, or cancel the job.`;
    return { run: () => awaitDeploy("compile", message) };
  }
}

/**
 * Gives a job type that the runner treats like code. If the program does not compile, its jobs are paused. Given
 * `code`, it uses that, and compiles nothing.
 */
export function toProgramType(
  program: ProgramVersion,
  services: Services,
  code: Pick<JobType, "input" | "run"> = compile(program, services),
): JobType {
  return {
    name: program.name,
    version: rowVersionOf(program),
    retry: DEFAULT_RETRY,
    limits: {},
    tasks: new Map(),
    ...code,
  };
}
