// Compiles a stored program into a job type.
import {
  CURRENT_EDITION,
  type Edition,
  ExpressionError,
  optionsIn,
  programFromSource,
} from "../expressions/program/index.js";
import { type ProgramVersion, rowVersionOf } from "../model/program.js";
import type { JobContext } from "../runner/definition.js";
import type { JobType } from "../runner/job-type.js";
import { awaitDeploy } from "./await-deploy.js";
import { hasCorrections, mayNeedCorrections } from "./corrections.js";
import { JobHost } from "./host.js";
import { type ProgramRules, rulesOf } from "./options.js";
import type { Services } from "./services.js";

type Code = Pick<JobType, "input" | "run"> & ProgramRules;

function compile(stored: ProgramVersion, services: Services): Code {
  const { source, services: methods, edition = 1 } = stored;
  try {
    if (edition > CURRENT_EDITION)
      throw new ExpressionError("unsupported", `It is in edition ${edition} of the language.`);
    const program = programFromSource(source, methods, edition as Edition);
    const rules = rulesOf(optionsIn(program.tree), program.tree.main.parameters);
    const settings = { retry: rules.retry, edition: edition as Edition };
    function* corrected(input: unknown, job: JobContext): Generator<unknown, unknown, unknown> {
      const host = new JobHost(job, services, settings);
      host.isCorrected = yield* hasCorrections();
      return yield* program.run(input, host);
    }
    const run: Code["run"] = (input, job) => program.run(input, new JobHost(job, services, settings));
    return { ...rules, input: program.input, run: mayNeedCorrections(stored) ? corrected : run };
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    // It compiled when it was uploaded, so it must have been uploaded to a newer release of Stepwell.
    const message = `This release of Stepwell cannot compile the program. ${error.message} Upgrade it, or cancel the job.`;
    return { ...rulesOf(undefined), run: () => awaitDeploy("compile", message) };
  }
}

/**
 * Gives a job type that the runner treats like code. If the program does not compile, its jobs are paused. Given
 * `code`, it uses that, and compiles nothing.
 */
export function toProgramType(
  program: ProgramVersion,
  services: Services,
  code: Code = compile(program, services),
): JobType {
  return { name: program.name, version: rowVersionOf(program), tasks: new Map(), ...code };
}
