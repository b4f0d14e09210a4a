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
    return (await Promise.all(entries.map(({ name }) => fingerprint(join(path, name))))).join("");
  } catch {
    // A missing path has a fingerprint too, so creating or deleting it counts as a change.
    return "";
  }
}

async function hasChangedSince(path: string, time: number): Promise<boolean> {
  return stat(path).then(
    ({ ctimeMs }) => ctimeMs > time,
    () => false,
  );
}

type Fingerprints = Map<string, string>;

async function fingerprints(paths: Iterable<string>): Promise<Fingerprints> {
  return new Map(await Promise.all([...paths].map(async (path) => [path, await fingerprint(path)] as const)));
}

const differ = (a: Fingerprints, b: Fingerprints): boolean =>
  [...a].some(([path, text]) => b.get(path) !== text);

/**
 * Yields at once, and then whenever the files have changed and stopped changing. A path that is added to the set counts
 * as watched since the last yield. It polls, because `fs.watch` misses changes in a container's mounted folders, and
 * loses track of a file that an editor replaces.
 */
export async function* fileChanges(paths: ReadonlySet<string>): AsyncGenerator<void> {
  for (let reported = await fingerprints(paths); ; ) {
    const reportedAt = Date.now();
    yield;
    for (let last = reported; ; ) {
      await sleep(POLL_MS);
      const current = await fingerprints(paths);
      for (const [path, text] of current)
        if (!reported.has(path))
          reported.set(path, (await hasChangedSince(path, reportedAt)) ? "changed" : text);
      const isSettled = !differ(current, last);
      last = current;
      if (!isSettled || !differ(current, reported)) continue;
      reported = current;
      break;
    }
  }
}
