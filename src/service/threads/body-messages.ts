// The messages between the HTTP thread and the body thread.
import type { ModulesHandle } from "../../loader/modules.js";
import type { ProgramText, ProgramVersion } from "../../model/program.js";
import type { LargeBody } from "../../server/bodies/large.js";
import type { Refusal } from "../../server/refusal.js";

export interface BodyThreadData {
  modules: ModulesHandle;
  allowHosts: string[];
  serviceMethods: ProgramText["services"];
}

/** A type's current version, and where its rules for a submission are: in a job module, in a program, or nowhere. */
export interface TypeSource {
  name: string;
  version: number;
  file?: string;
  program?: ProgramVersion;
}

export type BodyTask = { kind: "check"; body: LargeBody } | { kind: "readSignature"; source: string };

/** The answer to `findTypes`. `names` has every type, for the hint about a misspelt one. */
export interface FoundTypes {
  kind: "types";
  types: TypeSource[];
  names: string[];
}

export type FromBodyThread =
  | { kind: "findTypes"; names: string[] }
  | { kind: "result"; result: unknown }
  | { kind: "refusal"; refusal: Refusal }
  | { kind: "fault"; error: unknown };
