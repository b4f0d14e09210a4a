import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder, spawnChild } from "../harness/cleanup.js";
import { check } from "../harness/report.js";
import { call } from "../support/api.js";
import { serve } from "./service.js";

const SUBMISSIONS = 20;

/** The system calls of one submission, in the order required. Calls that fail are not traced. */
const ORDER = [/read\(.*POST \/jobs/, /pwrite64\(\d+<.*-wal>/, /f(data)?sync\(\d+<.*-wal>/];
const RESPONSE = /writev?\(.*HTTP\/1\.1 202/;

/** Checks with strace that each 202 is written after the fsync of its commit. */
export async function fsync(): Promise<void> {
  const service = await serve();
  await call(`${service.url}/stats`);
  const file = join(scratchFolder(), "calls");
  const calls = "trace=read,write,writev,pwrite64,fsync,fdatasync";
  const strace = spawnChild("strace", [
    "-f",
    "-y",
    "-z",
    "-e",
    calls,
    "-o",
    file,
    "-p",
    `${service.process.pid}`,
  ]);
  // strace writes to stderr when it has attached.
  await Promise.race([once(strace.stderr, "data"), once(strace, "exit")]);
  // The jobs are delayed, so that the only commits are those that store them.
  for (let count = 0; count < SUBMISSIONS; count++)
    await call(`${service.url}/jobs`, { type: "empty", delay: "1h" });
  await Promise.all([service.stop(), once(strace, "close")]);

  let seen: string[] = [];
  const proofs: string[][] = [];
  for (const line of readFileSync(file, "utf8").split("\n")) {
    const stage = ORDER.findIndex((pattern) => pattern.test(line));
    // A write after the fsync needs another fsync.
    if (stage >= 0 && stage <= seen.length) seen = [...seen.slice(0, stage), line];
    if (!RESPONSE.test(line)) continue;
    if (seen.length === ORDER.length) proofs.push([...seen, line]);
    seen = [];
  }
  for (const line of proofs[0] ?? []) console.log(`  ${line.replace(/<\/[^>]*\//, "<").slice(0, 100)}`);
  check(
    `${proofs.length} of ${SUBMISSIONS} responses follow the fsync of their commit`,
    proofs.length === SUBMISSIONS,
  );
}
