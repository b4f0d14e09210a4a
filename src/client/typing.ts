// How a client's types follow from job definitions. It needs their types only, so no job's code is bundled with it.
import type { z } from "zod";
import type { SubmissionFields } from "../model/wire.js";
import type { JsonText } from "./json.js";

/** What `defineJob` gives. As a client's type argument it stands for any job type. */
export interface AnyJob {
  name: string;
  run(input: never, job: never): Generator<unknown, unknown, unknown>;
}

/** The form in which a value arrives over HTTP. */
export type Jsonified<Value> = unknown extends Value
  ? unknown
  : Value extends string | number | boolean | null
    ? Value
    : Value extends Date | bigint | Uint8Array | ArrayBuffer
      ? string
      : Value extends ReadonlyMap<infer Key, infer Item>
        ? [Jsonified<Key>, Jsonified<Item>][]
        : Value extends ReadonlySet<infer Item>
          ? Jsonified<Item>[]
          : Value extends readonly unknown[]
            ? { -readonly [Index in keyof Value]: Jsonified<Value[Index]> }
            : Value extends object
              ? { [Key in keyof Value]: JsonifiedField<Value[Key]> }
              : null;

/** A field that is undefined is left out, where any other value would be null. */
type JsonifiedField<Value> = Value extends undefined ? undefined : Jsonified<Value>;

type Named<Jobs extends AnyJob, Name> = string extends Jobs["name"] ? AnyJob : Extract<Jobs, { name: Name }>;

type InputOfJob<Job> = "input" extends keyof Job ? z.input<NonNullable<Job["input"]>> : unknown;

export type InputOf<Jobs extends AnyJob, Name> = InputOfJob<Named<Jobs, Name>>;

export type OutputOf<Jobs extends AnyJob, Name> =
  ReturnType<Named<Jobs, Name>["run"]> extends Generator<unknown, infer Output> ? Jsonified<Output> : unknown;

/** The input may be left out where nothing, or an empty object, would pass. */
type IfOptional<Input, Then, Else> = undefined extends Input
  ? Then
  : Record<never, never> extends Input
    ? Then
    : Else;

export type InputAnd<Input, Options> = IfOptional<
  Input,
  [input?: Input | JsonText, options?: Options],
  [input: Input | JsonText, options?: Options]
>;

export type Submission<Jobs extends AnyJob = AnyJob> = Jobs extends unknown
  ? SubmissionFields & { type: Jobs["name"] } & IfOptional<
        InputOfJob<Jobs>,
        { input?: InputOfJob<Jobs> | JsonText },
        { input: InputOfJob<Jobs> | JsonText }
      >
  : never;
