// Finds the job modules in a folder.
import { readdirSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf, StepwellError } from "../model/errors.js";

const MODULE = /\.m?[jt]s$/;
const CODE = /\.[cm]?[jt]sx?$/;
const NEVER_MEANT = /^\.|^node_modules$|\.d\.[cm]?ts$/;
const SKIPPED = /^_|^tests?$|\.(test|spec)\.m?[jt]s$/;

export interface FoundModules {
  /** The real paths of the job modules, in the order in which they load. */
  files: string[];
  /** The code files and the folders that are passed over because of their names. */
  skipped: string[];
}

/** Looks through a folder and the folders below it. Throws if it cannot be read. */
export function scanFolder(folder: string): FoundModules {
  // Links are followed, and may lead in a circle.
  const walked = new Set<string>();
  const files = new Set<string>();
  const skipped: string[] = [];
  const walk = (parent: string): void => {
    if (walked.size === walked.add(realpathSync(parent)).size) return;
    for (const name of readdirSync(parent).filter((each) => !NEVER_MEANT.test(each))) {
      const path = join(parent, name);
      const isFolder = statSync(path, { throwIfNoEntry: false })?.isDirectory();
      if (!isFolder && !CODE.test(name)) continue;
      if (SKIPPED.test(name) || !(isFolder || MODULE.test(name))) skipped.push(path);
      else if (isFolder) walk(path);
      else files.add(realpathSync(path));
    }
  };
  try {
    walk(resolve(folder));
    return { files: [...files].sort(), skipped };
  } catch (error) {
    const message = `Cannot read the jobs folder ${folder} (${messageOf(error)}). Name another with --jobs.`;
    throw new StepwellError("invalid_config", message);
  }
}
