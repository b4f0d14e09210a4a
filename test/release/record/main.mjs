// Records a release in test/release/fixtures/COMMIT, where the tests find it: its surface, its types, and a store of
// each kind with what the release answered about it. Build this checkout and a clean one of the release, then:
//
//   node test/release/record/main.mjs ../stepwell-release                # all of it
//   node test/release/record/main.mjs ../stepwell-release sqlite         # some of: surface, sqlite, postgres
//
// Commit the new folder. Never edit or record again one that is there: a test that fails on it has found a break.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { Postgres } from "../../../dist/load/support/postgres.js";
import { FIXTURES } from "../settings.mjs";
import {
  describeCommands,
  describeExports,
  describePages,
  describeRoutes,
  describeRun,
} from "../surface.mjs";
import { dumpPostgres, dumpSqlite } from "./dump.mjs";
import { binOf, serve } from "./service.mjs";
import { fillStore } from "./store.mjs";
import { describeTypes } from "./types.mjs";

const TABLES_IN_USE = ["jobs", "pages", "tags", "counts", "starts", "idempotency_keys", "records"];

async function recordSurface() {
  const service = await serve(checkout, join(scratch, "surface.db"), ["--threads", "1"]);
  const surface = {
    exports: await describeExports(checkout),
    commands: await describeCommands(binOf(checkout)),
    routes: await describeRoutes(service.url),
    pages: await describePages(service.url),
    ...(await describeRun(service.url)),
  };
  await service.kill();
  write("surface.json", JSON.stringify(surface, null, 2));
  write("types.ts", describeTypes(checkout));
}

async function recordStore(kind, store, dump) {
  const { record, hidePort } = await fillStore(checkout, store, join(scratch, `${kind}.trace`));
  const { format, sql } = await dump(store);
  for (const table of [
    ...TABLES_IN_USE,
    ...(kind === "postgres" ? ["letters"] : format > 1 ? ["notes"] : []),
  ])
    if (!new RegExp(`^INSERT INTO (stepwell\\.)?${table} `, "m").test(sql))
      throw new Error(`The ${kind} store has nothing in ${table}, so it would not test that table`);
  write(`${kind}.sql`, hidePort(sql));
  write(`${kind}.json.gz`, hidePort(JSON.stringify(record, null, 2)));
}

function write(name, text) {
  for (const path of [checkout, root, scratch])
    if (text.includes(path)) throw new Error(`${name} would hold the path ${path}`);
  writeFileSync(join(folder, name), name.endsWith(".gz") ? gzipSync(text) : text, { flag: "wx" });
}

const PARTS = {
  surface: recordSurface,
  sqlite: () => recordStore("sqlite", join(scratch, "stepwell.db"), dumpSqlite),
  async postgres() {
    const postgres = await Postgres.create();
    await recordStore("postgres", postgres.url, dumpPostgres);
    await postgres.remove();
  },
};

const [given, ...parts] = process.argv.slice(2);
if (!given || !parts.every((part) => part in PARTS))
  throw new Error(`Give a built checkout, and then any of: ${Object.keys(PARTS).join(", ")}`);
const root = resolve(fileURLToPath(new URL("../../..", import.meta.url)));
const checkout = resolve(given);
const commit = execFileSync("git", ["rev-parse", "--short=7", "HEAD"], { cwd: checkout, encoding: "utf8" });
const folder = join(FIXTURES, commit.trim());
const scratch = mkdtempSync(join(tmpdir(), "stepwell-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

mkdirSync(folder, { recursive: true });
for (const part of parts.length > 0 ? parts : Object.keys(PARTS)) await PARTS[part]();
execFileSync(
  join(root, "node_modules/.bin/biome"),
  ["check", "--write", "--no-errors-on-unmatched", folder],
  { cwd: root, stdio: "inherit" },
);
