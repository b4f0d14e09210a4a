import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

/** Takes what to do when the test, or whatever else owns a resource, is over. Later ones run first. */
export type Defer = (cleanUp: () => unknown) => void;

export const afterThisTest: Defer = (cleanUp) => onTestFinished(async () => void (await cleanUp()));

/** A temporary folder with these files in it, outside the repository and its node_modules. */
export function scratchFolder(files: Record<string, string> = {}, defer = afterThisTest) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "stepwell-")));
  defer(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}
