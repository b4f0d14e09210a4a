// The commands that upload, retire and read programs.
import { quote, StepwellError } from "../../model/errors.js";
import { typeNotFound } from "../../model/job-type.js";
import { limits } from "../../model/limits.js";
import type { Command } from "../../model/messages/server.js";
import { typeIsCode } from "../../model/program.js";
import type { Commit } from "../commit.js";
import { readHeads, writeHead, writeVersion } from "../programs/records.js";
import { announcePrograms, syncPrograms } from "../programs/sync.js";
import { declareForProgram } from "../schedules/declared.js";
import { syncTypePauses } from "../type-pauses.js";
import { respond } from "./respond.js";

/** Keeps other nodes from changing programs, catches up with what they did, and gives the next revision. */
async function beginChange(commit: Commit, name: string): Promise<number> {
  if (commit.deps.types.isCode(name)) throw typeIsCode(name);
  const { programs } = commit.node;
  await commit.lockRecords();
  await syncPrograms(commit);
  commit.hints.add("all");
  return (programs.revision ?? 0) + 1;
}

/** Stores a new version of a program, unless its source and edition are those of the current one. */
export async function putProgram(commit: Commit, command: Command<"putProgram">): Promise<void> {
  const { name, source, services, edition, hasKey, schedules = [] } = command;
  const { programs } = commit.node;
  const revision = await beginChange(commit, name);
  const current = programs.current.get(name);
  if (!current && programs.current.size >= limits.programs) {
    const message = `There are ${limits.programs} programs already, which is the limit. Retire one first.`;
    throw new StepwellError("type_conflict", message);
  }
  await declareForProgram(commit, name, schedules);
  if (current?.source === source && current.edition === edition) {
    respond(commit, command, () => ({ version: current.version, isNew: false, revision: revision - 1 }));
    return;
  }

  const [last] = await readHeads(commit, [name]);
  const program = {
    name,
    version: (last?.version ?? 0) + 1,
    source,
    services,
    edition,
    limits: command.limits,
    hasKey,
  };
  writeVersion(commit, program);
  writeHead(commit, { name, version: program.version, isRetired: false }, revision);
  announcePrograms(commit, revision, [program], []);
  respond(commit, command, () => ({ version: program.version, isNew: true, revision }));
}

/** Removes a retiring type's pause, which nothing could remove later. Throws if that would let paused jobs start. */
async function endPause(commit: Commit, name: string): Promise<void> {
  const [pause] = await commit.tx.records("pausedType", { names: [name] });
  if (!pause) return;
  const holdsJobs = (await commit.tx.counts()).some(
    ({ type, state, count }) => type === name && count > 0 && (state === "queued" || state === "scheduled"),
  );
  if (holdsJobs) {
    const message = `The type ${quote(name)} is paused, and retiring it would let its queued jobs start. Cancel them, or resume it, first.`;
    throw new StepwellError("type_conflict", message);
  }
  commit.changes.deletedRecords.push(pause);
  await syncTypePauses(commit);
}

/** Stops a program from taking new jobs. Its existing jobs still run. */
export async function retireProgram(commit: Commit, command: Command<"retireProgram">): Promise<void> {
  const { name } = command;
  const { programs } = commit.node;
  const revision = await beginChange(commit, name);
  const current = programs.current.get(name);
  if (!current) throw typeNotFound(name, [...programs.current.keys()]);
  await endPause(commit, name);
  await declareForProgram(commit, name, []);
  const head = { name, version: current.version, isRetired: true, limits: current.limits };
  writeHead(commit, head, revision);
  announcePrograms(commit, revision, [], [head]);
  respond(commit, command, () => ({ revision }));
}

/** Has the stored programs sent to the HTTP thread before the response. */
export async function readPrograms(commit: Commit, command: Command<"readPrograms">): Promise<void> {
  await syncPrograms(commit);
  respond(commit, command, () => null);
}
