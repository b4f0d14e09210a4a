// Spares the new jobs of a first-edition program that edition's wrong results, which a job under way must repeat.
import { parseEvents } from "../model/event.js";
import type { ProgramText } from "../model/program.js";
import { StepRequest } from "../runner/step.js";
import { patched } from "../runner/steps/patched.js";

const PATCH = "corrections to the first edition";

/** Whether the program may read a date from text, or look into the error of an operator's service. */
export function mayNeedCorrections({ source, services, edition }: ProgramText): boolean {
  if (edition !== undefined) return false;
  const callsService = Object.keys(services).some((name) => name !== "http" && source.includes(name));
  return /\bDate\s*(\((?!\))|\.parse)/.test(source) || (callsService && /catch|allSettled/.test(source));
}

/**
 * Makes the step that says whether a job has the corrections. It is `job.patched`, but false also for a job that has
 * run before and stored nothing: that may be waiting for a signal, or have begun a call, on the strength of a wrong date.
 */
export function hasCorrections(): StepRequest<boolean> {
  return new StepRequest("patched", (branch) => {
    const { load, journal } = branch.run;
    const hasStarted =
      load.journal !== undefined && [...parseEvents(load.journal)].some(({ event }) => event === "started");
    const isFirstRun = !hasStarted && load.options?.keysOf === undefined;
    if (isFirstRun || [...journal.remaining.keys()].some((step) => step.endsWith(PATCH)))
      patched(PATCH)(branch);
    else branch.proceed({ value: false });
  });
}
