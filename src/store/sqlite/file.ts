// Opens a SQLite file for writing, after checking that it is a Stepwell store and that no other process is using it.
import { existsSync, mkdirSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import Database from "better-sqlite3";
import { messageOf, StepwellError } from "../../model/errors.js";
import { connect } from "./connect.js";
import { applyMigrations, migrations } from "./migrations.js";

/** "Stpw", in the header field that SQLite keeps for telling applications' files apart. */
const APPLICATION_ID = 0x53747077;
// A server that was just killed holds its lock until the system has cleared it away.
const LOCK_TIMEOUT_MS = 500;
const CHECKPOINT_PAGES = 4000;
const CACHE_KIB = 2000;
const LOG_BYTES_KEPT = 64 * 1024 * 1024;

function refusal(path: string, problem: string): StepwellError {
  return new StepwellError("store_refused", `Cannot use ${path} as the store: ${problem}`);
}

function hasCode(error: unknown, code: string): boolean {
  return error instanceof Database.SqliteError && error.code === code;
}

/** Gives the file's format version. Throws unless the file is ours, or empty, and no newer than this release. */
export function formatOf(database: Database.Database): number {
  const format = Number(database.pragma("user_version", { simple: true }));
  const application = database.pragma("application_id", { simple: true });
  const isEmpty = application === 0 && format === 0 && !database.prepare("SELECT 1 FROM sqlite_schema").get();
  if (application !== APPLICATION_ID && !isEmpty) {
    throw refusal(database.name, "it is another application's database. Name another file with --store.");
  }
  if (format > migrations.length) {
    const formats = `format ${format}; this one reads up to ${migrations.length}`;
    throw refusal(database.name, `it was written by a newer Stepwell (${formats}). Upgrade Stepwell.`);
  }
  return format;
}

/** Runs `work` on a read-only connection, and closes that afterwards. */
export function reading<Result>(path: string, work: (database: Database.Database) => Result): Result {
  const database = connect(path, { readonly: true });
  try {
    return work(database);
  } finally {
    database.close();
  }
}

/** The path of the empty database whose lock keeps other processes from a store. */
export function lockPathOf(store: string): string {
  return `${realpathSync(store)}-lock`;
}

/**
 * Locks an empty database beside the store, to keep other processes out. The store itself cannot be locked, because the
 * reader's connection needs it. The system releases the lock however the process ends.
 *
 * It first needs the file to itself, and then holds a lock that admits readers. So `lock-keeper-main.ts` can read it,
 * and keeps others out by that alone.
 */
function lockBeside(path: string): Database.Database {
  const lock = connect(lockPathOf(path), { timeout: LOCK_TIMEOUT_MS });
  try {
    lock.pragma("journal_mode = MEMORY");
    return lock.exec("BEGIN EXCLUSIVE; ROLLBACK; BEGIN IMMEDIATE");
  } catch (error) {
    lock.close();
    if (!hasCode(error, "SQLITE_BUSY")) throw error;
    throw refusal(
      path,
      "another Stepwell process is using it. Stop that one, or name another file with --store.",
    );
  }
}

function migrate(database: Database.Database): void {
  const format = formatOf(database);
  if (format === migrations.length) return;
  database.transaction(() => {
    applyMigrations(database, format);
    database.pragma(`application_id = ${APPLICATION_ID}`);
    database.pragma(`user_version = ${migrations.length}`);
  })();
}

/**
 * Gives a check that throws once any of these files has been moved, deleted or replaced. Writes to a deleted file
 * succeed, fsync and all, and are lost when it is closed.
 */
function inodeCheck(paths: string[]): () => void {
  const inodeOf = (path: string): bigint | undefined =>
    statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
  const inodes = paths.map(inodeOf);
  return () => {
    const gone = paths.find((path, index) => inodeOf(path) !== inodes[index]);
    if (gone) throw new Error(`${gone} was moved, deleted or replaced; put it back, or restart the service`);
  };
}

export interface SqliteFile {
  database: Database.Database;
  /** Throws if the files were moved, deleted or replaced, so that the next start would not find a commit. */
  checkInPlace(): void;
  /** Closes the database, and releases the lock that keeps other processes out. */
  close(): void;
}

/** Opens, locks and migrates the file, and creates it if need be. Throws `store_refused`, with advice, if it cannot. */
export function openFile(path: string): SqliteFile {
  if (path === ":memory:" || path === "")
    throw refusal(path, "a store must be a file. Name one with --store.");
  const opened: Database.Database[] = [];
  const close = (): void => {
    for (const database of opened) database.close();
  };
  try {
    if (!existsSync(path)) mkdirSync(dirname(path), { recursive: true });
    // Check the format read-only first: closing a writable connection would checkpoint this log into a file we refuse.
    if (existsSync(path) && existsSync(`${path}-wal`)) reading(path, formatOf);
    const database = connect(path);
    opened.push(database);
    formatOf(database);
    opened.push(lockBeside(path));
    database.pragma("journal_mode = WAL");
    // With WAL the driver's default is NORMAL, which can lose the last commits in a power cut.
    database.pragma("synchronous = FULL");
    // On macOS a plain fsync stops at the drive's cache.
    database.pragma("fullfsync = ON");
    // A checkpoint costs two more fsyncs, and most of the log's pages are the same few, written again and again.
    database.pragma(`wal_autocheckpoint = ${CHECKPOINT_PAGES}`);
    // A long read, such as a backup, makes the log grow. This lets it shrink again.
    database.pragma(`journal_size_limit = ${LOG_BYTES_KEPT}`);
    // A commit that has split a page walks the whole cache. The system caches the file anyway.
    database.pragma(`cache_size = -${CACHE_KIB}`);
    migrate(database);
    const real = realpathSync(path);
    return { database, checkInPlace: inodeCheck([real, `${real}-wal`, `${real}-lock`]), close };
  } catch (error) {
    close();
    if (error instanceof StepwellError) throw error;
    if (hasCode(error, "SQLITE_NOTADB"))
      throw refusal(path, "it is not a database. Name another file with --store.");
    throw refusal(
      path,
      `${messageOf(error)}. Check that it is a file in a folder that this user can write to.`,
    );
  }
}
