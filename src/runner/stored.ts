// The type of a task's result as the job gets it, which is as model/value.ts has stored it.

type AnyFunction = (...values: never[]) => unknown;

/** These come back as they were, methods and all. */
type Kept = string | number | boolean | bigint | null | undefined | Date | Uint8Array | ArrayBuffer;

/** Every object has these, also after it was stored. */
type Inherited = "toString" | "toLocaleString" | "valueOf" | "constructor" | "hasOwnProperty";

/** Includes `true` if the value has a method within its first six levels. */
type FindMethods<Value, Depth extends unknown[] = []> = unknown extends Value
  ? never
  : Depth["length"] extends 6
    ? never
    : Value extends Kept
      ? never
      : Value extends AnyFunction
        ? true
        : FindMethods<PartsOf<Value>, [...Depth, 0]>;

type PartsOf<Value> = Value extends readonly unknown[]
  ? Value[number]
  : Value extends ReadonlyMap<unknown, infer Item>
    ? Item
    : Value extends ReadonlySet<infer Item>
      ? Item
      : Value[keyof Value];

/** `unknown` if the value loses methods by being stored, and otherwise `never`. */
type LosesMethods<Value> = true extends FindMethods<Value> ? unknown : never;

/**
 * Makes an overload fit only if a task's result is known to lose methods, so that a generic result keeps its very type.
 * The result is `unknown` while the compiler has yet to look into the task's function.
 */
export type IfLosesMethods<Result> = unknown extends Result ? unknown : LosesMethods<Awaited<Result>>;

/** The compiler shows this name for the call of a method that was lost. */
interface MethodsAreNotStored {
  readonly "return plain data from the task": never;
}

/**
 * A lost method stays in the type, but cannot be called. So the result still passes for its class where only its fields
 * are read, and `Object.assign(new Class(), result)` has the methods again.
 */
type StoredFields<Value> = {
  [Key in keyof Value]: Key extends Inherited ? Value[Key] : StoredField<Value[Key]>;
};

type StoredField<Field> = Field extends AnyFunction
  ? // biome-ignore lint/suspicious/noExplicitAny: it must fit the method's own type, also one that is generic or overloaded
    (this: MethodsAreNotStored, ...values: any[]) => any
  : Stored<Field>;

/** Only the class itself fits a class with private members, so there the methods are struck out instead. */
type StoredObject<Value> = { [Key in keyof Value]: Value[Key] } extends Value
  ? StoredFields<Value>
  : Value & {
      [Key in keyof Value as Key extends Inherited
        ? never
        : Value[Key] extends AnyFunction
          ? Key
          : never]: never;
    };

type StoredJson<Value> = Value extends { toJSON(): infer Json }
  ? unknown extends Json
    ? unknown
    : Json
  : unknown;

/** A value after it was stored: an instance of a class has lost its methods, and is what its `toJSON` gives. */
export type Stored<Value> = Value extends unknown
  ? [LosesMethods<Value>] extends [never]
    ? Value
    : Value extends Map<infer Key, infer Item>
      ? Map<Key, Stored<Item>>
      : Value extends Set<infer Item>
        ? Set<Stored<Item>>
        : Value extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
          ? Value
          : Value extends readonly unknown[]
            ? Value[number][] extends Value
              ? Value extends unknown[]
                ? Stored<Value[number]>[]
                : readonly Stored<Value[number]>[]
              : { [Index in keyof Value]: Stored<Value[Index]> }
            : StoredJson<Value> & StoredObject<Value>
  : never;

/** A task's result as the job gets it. The second branch lets the type that the job expects guide the task's. */
export type StoredResult<Result> =
  unknown extends LosesMethods<Awaited<Result>> ? NoInfer<Stored<Awaited<Result>>> : Awaited<Result>;
