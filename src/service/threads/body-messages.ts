// The messages between the HTTP thread and the body thread.
import type { ProgramText, ProgramVersion } from "../../model/program.js";
import type { LargeBody } from "../../server/bodies/large.js";
import type { Refusal } from "../../server/refusal.js";

export interface BodyThreadData {
  /** The paths of all job modules, in the order in which the other threads load them. */
  modules: string[];
  /** When the service started, which was before it loaded them. */
  startedAt: number;
  allowHosts: string[];
  serviceMethods: ProgramText["services"];
}

/** A type's current version, and where its input schema is: in a job module, in a program, or nowhere. */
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
