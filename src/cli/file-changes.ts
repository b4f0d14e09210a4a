// Watches files and folders for `stepwell dev`.
import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 150;
const CODE = /\.[cm]?[jt]sx?$/;
const SKIPPED = /^\.|^node_modules$|\.(test|spec)\.[cm]?[jt]sx?$/;

/**
 * A text that changes when the file or folder does. Within a folder only code counts, so that a job which writes files
 * there does not restart the service.
 */
async function fingerprint(path: string): Promise<string> {
  try {
    const stats = await stat(path);
    if (!stats.isDirectory()) return `${path} ${stats.mtimeMs} ${stats.size}\n`;
    const entries = (await readdir(path, { withFileTypes: true })).filter(
      (entry) => !SKIPPED.test(entry.name) && (entry.isDirectory() || CODE.test(entry.name)),
    );
    return await fingerprintOfAll(entries.map(({ name }) => join(path, name)));
  } catch {
    // A missing path has a fingerprint too, so creating or deleting it counts as a change.
    return "";
  }
}

async function fingerprintOfAll(paths: readonly string[]): Promise<string> {
  return (await Promise.all(paths.map(fingerprint))).join("");
}

/**
 * Yields at once, and then whenever the files have changed and stopped changing. It polls, because `fs.watch` misses
 * changes in a container's mounted folders, and loses track of a file that an editor replaces.
 */
export async function* fileChanges(paths: readonly string[]): AsyncGenerator<void> {
  let reported = await fingerprintOfAll(paths);
  yield;
  for (let last = reported; ; ) {
    await sleep(POLL_MS);
    const current = await fingerprintOfAll(paths);
    if (current === last && current !== reported) {
      reported = current;
      yield;
    }
    last = current;
  }
}
