// Derives a client's types from job definitions. It needs only their types, so no job's code is bundled with it.
import type { SubmissionFields } from "../model/wire.js";
import type { JsonText } from "./json.js";

/** What `defineJob` gives. As a client's type argument it stands for any job type. */
export interface AnyJob {
  name: string;
  /** Never called by the client. Its return type gives the job's output type. */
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

type Accepted<Schema> = Schema extends { "~standard": { types?: { input: infer Input } } } ? Input : unknown;

type InputOfJob<Job> = "input" extends keyof Job ? Accepted<NonNullable<Job["input"]>> : unknown;

/** The schemas that any of these job types declares for a signal. */
type SignalSchemas<Jobs, Name> = Jobs extends { "~signals"?: infer Signals }
  ? Name extends keyof Signals
    ? Signals[Name]
    : never
  : never;

/** A signal's body and the call's options. Any body fits a signal that no type declares. */
export type BodyAnd<Jobs, Name, Options> = [SignalSchemas<Jobs, Name>] extends [never]
  ? [body?: unknown, options?: Options]
  : InputAnd<Accepted<SignalSchemas<Jobs, Name>>, Options>;

export type InputOf<Jobs extends AnyJob, Name> = InputOfJob<Named<Jobs, Name>>;

export type OutputOf<Jobs extends AnyJob, Name> =
  ReturnType<Named<Jobs, Name>["run"]> extends Generator<unknown, infer Output> ? Jsonified<Output> : unknown;

/** `Then` if the input may be left out, because `undefined` or `{}` would pass; otherwise `Else`. */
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

/** One job to submit, in a batch or a schedule: its `type`, its `input`, and fields such as `key` and `delay`. */
export type Submission<Jobs extends AnyJob = AnyJob> = Jobs extends unknown
  ? SubmissionFields & { type: Jobs["name"] } & IfOptional<
        InputOfJob<Jobs>,
        { input?: InputOfJob<Jobs> | JsonText },
        { input: InputOfJob<Jobs> | JsonText }
      >
  : never;
