// Derives a program's input schema from the parameters of its main function.
import { z } from "zod";
import { isObject, own } from "../sandbox/values.js";
import { type Expression, type FunctionNode, fixedKey, type Parameter } from "../tree/nodes.js";
import { refuse } from "../tree/positions.js";
import type { Field, Type } from "../tree/types.js";

export interface Input {
  schema: z.ZodType<Record<string, unknown>>;
  /** Turns a parsed input into the main function's arguments. */
  toArguments(input: unknown): unknown[];
}

type ParameterField = Field & { default?: Expression };

/** Makes each parameter a field of the input. For a lone `({ a, b })`, the destructured names are the fields. */
export function inputOf({ parameters, rest }: Pick<FunctionNode, "parameters" | "rest">): Input {
  if (rest) refuse("unsupported", "A rest parameter cannot be a field of the input. Take an array.", rest);
  const [first] = parameters;
  if (first?.target.kind === "objectPattern" && parameters.length === 1) {
    const shape = shapeOf(destructuredFields(first));
    const schema = first.target.rest ? z.looseObject(shape) : z.strictObject(shape);
    return { schema: schema.prefault({}), toArguments: (input) => [input ?? {}] };
  }
  const fields = parameters.map(fieldOf);
  return {
    schema: z.strictObject(shapeOf(fields)).prefault({}),
    toArguments: (input) => fields.map(({ name }) => (isObject(input) ? own(input, name) : undefined)),
  };
}

/** Gives the fields whose defaults are constants, with those. The others are known only once the program runs. */
export function constantDefaults(parameters: Parameter[]): Record<string, unknown> {
  const [first] = parameters;
  const isDestructured = first?.target.kind === "objectPattern" && parameters.length === 1;
  const fields = isDestructured ? destructuredFields(first) : parameters.map(fieldOf);
  return Object.fromEntries(
    fields.flatMap(({ name, default: fallback }) =>
      fallback?.kind === "constant" ? [[name, fallback.value]] : [],
    ),
  );
}

function fieldOf({ target, type = "json", optional, default: fallback }: Parameter): ParameterField {
  if (target.kind !== "name") {
    return refuse(
      "unsupported",
      "A parameter is a field of the input, and needs a name. Take it apart in the body.",
      target,
    );
  }
  if (target.name === "job") {
    refuse(
      "unsupported",
      "Parameters are the fields of the input, and `job` is always there. Remove this one.",
      target,
    );
  }
  return { name: target.name, type, optional, default: fallback };
}

function destructuredFields({ target, type }: Parameter): ParameterField[] {
  const declared = typeof type === "object" && type.kind === "object" ? type.fields : [];
  const fields = new Map<string, ParameterField>(declared.map((field) => [field.name, field]));
  for (const part of target.kind === "objectPattern" ? target.properties : []) {
    const name =
      fixedKey(part.key) ??
      refuse("unsupported", "A field of the input needs a fixed name. Write it out.", part.key);
    fields.set(name, { name, type: "json", ...fields.get(name), default: part.default });
  }
  return [...fields.values()];
}

function shapeOf(fields: ParameterField[]): Record<string, z.ZodType> {
  const entries = fields.map(({ name, type, optional, default: fallback }): [string, z.ZodType] => {
    const schema = optional || fallback ? schemaOf(type).optional() : schemaOf(type);
    // The program works its defaults out itself. A constant one is only shown, for those who fill in the input.
    return [name, fallback?.kind === "constant" ? schema.meta({ default: fallback.value }) : schema];
  });
  return Object.fromEntries(entries.filter(([name]) => name !== "__proto__"));
}

const SIMPLE_SCHEMAS = {
  int: z.int(),
  number: z.number(),
  string: z.string(),
  boolean: z.boolean(),
  null: z.null(),
  json: z.unknown(),
  Date: z
    .preprocess(
      // A parent job hands its child the date itself.
      (value) => (value instanceof Date ? value.toJSON() : value),
      z.union(
        [z.iso.datetime({ offset: true }), z.iso.date()],
        "must be a date or an instant, such as 2030-01-31 or 2030-01-31T09:00:00Z",
      ),
    )
    .transform((text) => new Date(text)),
};

function schemaOf(type: Type): z.ZodType {
  if (typeof type === "string") return SIMPLE_SCHEMAS[type];
  switch (type.kind) {
    case "array":
      return z.array(schemaOf(type.of));
    case "tuple": {
      const [first, ...others] = type.items.map(schemaOf);
      return first ? z.tuple([first, ...others]) : z.tuple([]);
    }
    case "record":
      return z.record(z.string(), schemaOf(type.of));
    case "object":
      // As in TypeScript, an object may have more fields than its type names.
      return z.looseObject(shapeOf(type.fields));
    case "union": {
      const values = type.options.flatMap((option) =>
        typeof option === "object" && option.kind === "literal" ? [option.value] : [],
      );
      return values.length === type.options.length ? z.literal(values) : z.union(type.options.map(schemaOf));
    }
    case "literal":
      return z.literal(type.value);
    case "class":
      throw new TypeError("Source text cannot name a class as a type");
  }
}
