// Converts a job's input to and from its editable form: the fields that its JSON Schema describes, or JSON text.
import { isRecord, parseJson, parseNumber } from "./values.js";

export interface InputField {
  name: string;
  /** `lines` is an array of strings, one a line. `json` takes whatever has no simpler control. */
  kind: "text" | "number" | "choice" | "lines" | "json";
  isOptional: boolean;
  hint: string;
  /** The default, as it would be typed. */
  placeholder: string;
  /** For a choice, the values as JSON. */
  choices: string[];
}

export type InputDraft = { texts: Record<string, string> } | { json: string };

type Schema = Record<string, unknown>;

function kindOf(schema: Schema): InputField["kind"] {
  if (Array.isArray(schema.enum) || schema.type === "boolean") return "choice";
  if (schema.type === "string") return "text";
  if (schema.type === "number" || schema.type === "integer") return "number";
  return schema.type === "array" && isRecord(schema.items) && schema.items.type === "string"
    ? "lines"
    : "json";
}

/** A bound worth showing. zod gives every integer the bounds of a safe one, which tell a reader nothing. */
const boundOf = (value: unknown): number | undefined =>
  typeof value === "number" && Math.abs(value) < Number.MAX_SAFE_INTEGER ? value : undefined;

function shapeOf(schema: Schema, kind: InputField["kind"]): string {
  if (kind === "lines") return "One a line.";
  if (kind === "json") {
    const keys = isRecord(schema.properties)
      ? `: an object with ${Object.keys(schema.properties).join(", ")}`
      : "";
    return `JSON${schema.type === "array" ? ": an array" : keys || ", so text goes in quotes"}.`;
  }
  if (kind !== "number") return typeof schema.format === "string" ? `Format: ${schema.format}.` : "";
  const [min, max] = [boundOf(schema.minimum), boundOf(schema.maximum)];
  const range = `${min === undefined ? "" : ` from ${min}`}${max === undefined ? "" : ` up to ${max}`}`;
  return `A ${schema.type === "integer" ? "whole " : ""}number${range}.`;
}

function toText(kind: InputField["kind"], value: unknown): string {
  if (value === undefined) return "";
  if (kind === "text" && typeof value === "string") return value;
  if (kind === "lines" && Array.isArray(value)) return value.join("\n");
  return JSON.stringify(value);
}

function toValue({ kind, isOptional }: InputField, text: string, path: string): unknown {
  if (text === "" && isOptional) return undefined;
  // A text input drops line breaks, so a value that has them fails the round trip, and is edited as JSON.
  if (kind === "text") return text.replace(/[\r\n]/g, "");
  if (kind === "number") return parseNumber(text, path);
  if (kind === "lines")
    return text
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
  return parseJson(text, path);
}

/** The form fields for an input schema. Undefined if the input is not an object with named fields. */
export function fieldsOf(schema: unknown): InputField[] | undefined {
  if (!isRecord(schema) || schema.type !== "object" || !isRecord(schema.properties)) return undefined;
  const required = Array.isArray(schema.required) ? schema.required : [];
  return Object.entries(schema.properties).map(([name, given]) => {
    const property = isRecord(given) ? given : {};
    const kind = kindOf(property);
    const choices = Array.isArray(property.enum) ? property.enum : [true, false];
    return {
      name,
      kind,
      isOptional: !required.includes(name),
      hint: [property.description, shapeOf(property, kind)].filter(Boolean).join(" "),
      placeholder: toText(kind, property.default),
      choices: kind === "choice" ? choices.map((choice) => JSON.stringify(choice)) : [],
    };
  });
}

const own = <Value>(record: Record<string, Value>, name: string): Value | undefined =>
  Object.hasOwn(record, name) ? record[name] : undefined;

export const textOf = (texts: Record<string, string>, name: string): string => own(texts, name) ?? "";

/** Parses a draft into the input to send. `path` is the input's path in the request, for errors. */
export function inputOf(draft: InputDraft, fields: InputField[] | undefined, path: string): unknown {
  if ("json" in draft) return parseJson(draft.json, path);
  const entries = (fields ?? []).map((field) => [
    field.name,
    toValue(field, textOf(draft.texts, field.name), `${path}.${field.name}`),
  ]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const asJson = (input: unknown): InputDraft => ({ json: JSON.stringify(input, null, 2) ?? "" });

function fits(field: InputField, value: unknown): boolean {
  const text = toText(field.kind, value);
  if (field.kind === "choice") return field.choices.includes(text);
  try {
    return JSON.stringify(toValue(field, text, "")) === JSON.stringify(value);
  } catch {
    return false;
  }
}

/** Makes a draft of an input: as fields if they can hold it exactly, and as JSON if anything would be lost. */
export function draftOf(input: unknown, fields: InputField[] | undefined): InputDraft {
  const given = input ?? {};
  if (!fields || !isRecord(given)) return asJson(input ?? undefined);
  const texts: [string, string][] = [];
  for (const [name, value] of Object.entries(given)) {
    const field = fields.find((each) => each.name === name);
    if (!field || !fits(field, value)) return asJson(input);
    texts.push([name, toText(field.kind, value)]);
  }
  return { texts: Object.fromEntries(texts) };
}
