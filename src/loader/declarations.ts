import { relative } from "node:path";
import type { Declarations } from "../model/declarations.js";
import { messageOf, quote, StepwellError } from "../model/errors.js";
import { toDeclaration } from "../model/schedule/request.js";
import type { Declaration, ScheduleDeclaration } from "../model/schedule/schedule.js";
import type { Catalog } from "./catalog.js";

const placeOf = ({ type, module }: Declaration): string =>
  `job type ${quote(type)}${module && ` in ${module}`}`;

/** Gives the schedules that the highest version of each type declares. */
function declaredSchedules(catalog: Catalog): ScheduleDeclaration[] {
  const found = new Map<string, ScheduleDeclaration>();
  for (const type of catalog.names().flatMap((name) => catalog.versions(name).slice(-1))) {
    const declared = { type: type.name, module: type.file === undefined ? "" : relative("", type.file) };
    for (const [name, fields] of Object.entries(type.schedules ?? {})) {
      try {
        const other = found.get(name);
        if (other) throw new Error(`the ${placeOf(other.declared)} declares it too. Rename one.`);
        found.set(name, toDeclaration(name, fields, declared, catalog));
      } catch (error) {
        const message = `Cannot load the schedule ${quote(name)} of the ${placeOf(declared)}: ${messageOf(error)}`;
        throw new StepwellError("invalid_module", message);
      }
    }
  }
  return [...found.values()];
}

/** Gives what the engine must know of the job modules. Throws `invalid_module` if a schedule is invalid. */
export function declarationsOf(catalog: Catalog): Declarations {
  return {
    types: catalog.rules(),
    schedules: declaredSchedules(catalog),
    limits: catalog.setup?.limits ?? {},
  };
}
