// What an upload tells the engine, which cannot read a program, about the program's options.

import type { ProgramUpload } from "../model/declarations.js";
import { messageOf, quote, StepwellError } from "../model/errors.js";
import type { ProgramText } from "../model/program.js";
import { toDeclaration } from "../model/schedule/request.js";
import { inputOfSignature, readSignature, rulesOfSignature } from "./signature.js";

/** Adds its limits and schedules to a program that has compiled. Throws `invalid_program` if a schedule is invalid. */
export function withDeclarations(name: string, text: ProgramText): ProgramUpload {
  const signature = readSignature(text.source);
  const { limits, schedules = {}, unique, debounce } = rulesOfSignature(text, signature);
  // Each firing takes the current version, so this one is never used.
  const type = { name, version: -1, input: inputOfSignature(signature), unique, debounce };
  const types = { latest: () => type, names: () => [name] };
  return {
    ...text,
    limits: Object.values(limits).some((limit) => limit !== undefined) ? limits : undefined,
    hasKey: (unique ?? debounce) && true,
    schedules: Object.entries(schedules).map(([schedule, fields]) => {
      try {
        return toDeclaration(schedule, fields, { type: name }, types);
      } catch (error) {
        const message = `The schedule ${quote(schedule)} is invalid: ${messageOf(error)}`;
        throw new StepwellError("invalid_program", message);
      }
    }),
  };
}
