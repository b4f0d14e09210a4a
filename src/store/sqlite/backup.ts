import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { messageOf, StepwellError } from "../../model/errors.js";
import { formatOf, reading } from "./file.js";

function sync(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Copies the store as of one moment, also while a service is writing to it, and gives the number of jobs. The copy
 * gets its name only once it is whole and on disk.
 */
export function backUp(store: string, file: string): number {
  const refusal = (problem: string): StepwellError =>
    new StepwellError("store_refused", `Cannot back up ${store} to ${file}: ${problem}`);
  if (!existsSync(store)) throw refusal("there is no such store. Name it with --store.");
  if (existsSync(file)) throw refusal("that file exists. Name another, or remove it first.");

  const partial = `${file}.${process.pid}.partial`;
  try {
    if (reading(store, formatOf) === 0)
      throw refusal("no Stepwell has used that file. Name the store with --store.");
    mkdirSync(dirname(file), { recursive: true });
    // Made first, so that it is never open to more users than the store is. SQLite takes an empty file.
    rmSync(partial, { force: true });
    writeFileSync(partial, "", { flag: "wx", mode: (statSync(store).mode & 0o666) | 0o600 });
    // One read transaction, so commits continue. SQLite's backup API would start over at each of them.
    reading(store, (source) => source.prepare("VACUUM INTO ?").run(partial));
    const jobs = reading(partial, (copy) =>
      Number(copy.prepare("SELECT total(count) FROM counts").pluck().get()),
    );
    sync(partial, "r+");
    renameSync(partial, file);
    if (process.platform !== "win32") sync(dirname(file), "r");
    return jobs;
  } catch (error) {
    if (existsSync(partial)) rmSync(partial);
    throw error instanceof StepwellError ? error : refusal(`${messageOf(error)}.`);
  }
}
