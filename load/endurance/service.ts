import { join } from "node:path";
import { type ServerProcess, scratchFolder, startService } from "../support/service.js";

export const newStore = (): string => join(scratchFolder(), "stepwell.db");

export function serve(flags: string[] = [], store: string = newStore()): Promise<ServerProcess> {
  return startService({ jobs: "load/endurance/jobs", store, flags });
}
