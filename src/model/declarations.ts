import type { TypeRules } from "./job-type.js";
import type { ProgramText } from "./program.js";
import type { ScheduleDeclaration } from "./schedule/schedule.js";
import type { StepLimit } from "./step-limits.js";

/** All that the engine is told of a node's job modules. It is plain data, since the engine runs no user's code. */
export interface Declarations {
  types: TypeRules[];
  schedules: ScheduleDeclaration[];
  limits: Record<string, StepLimit>;
}

/** A program as the engine is given it. */
export interface ProgramUpload extends ProgramText {
  schedules?: ScheduleDeclaration[];
}
