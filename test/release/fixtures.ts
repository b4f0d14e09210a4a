import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { FIXTURES } from "./settings.mjs";

/** The commits for which record/main.mjs has written this file. */
export function releasesWith(file: string) {
  const releases = readdirSync(FIXTURES).filter((release) => existsSync(join(FIXTURES, release, file)));
  if (releases.length === 0) throw new Error(`No release has a ${file}`);
  return releases;
}

export function readFixture(release: string, file: string) {
  const bytes = readFileSync(join(FIXTURES, release, file));
  return String(file.endsWith(".gz") ? gunzipSync(bytes) : bytes);
}
