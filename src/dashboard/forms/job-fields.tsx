// The part of a form that describes a job, for a submission and for a schedule.

import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { JobTypeInfo, Submission } from "../../client/index.js";
import type { ConflictPolicy } from "../../model/unique.js";
import { Problem } from "../parts/problem.js";
import { TextField } from "./form.js";
import {
  asJson,
  draftOf,
  fieldsOf,
  type InputDraft,
  type InputField,
  inputOf,
  textOf,
} from "./input-draft.js";
import { parseNumber } from "./values.js";

const CONFLICT_CHOICES: [ConflictPolicy | "", string][] = [
  ["", "Give that job"],
  ["reject", "Refuse"],
  ["replace", "Cancel it, and start anew"],
  ["follow", "Run again after it"],
];

const OPTIONS = {
  key: { label: "Key", hint: "Jobs with one key share its limits." },
  priority: { label: "Priority", hint: "Higher starts first.", placeholder: "0" },
  delay: { label: "Delay", hint: "Such as 30s or 2h." },
  timeout: { label: "Timeout", hint: "For the whole job." },
  tags: { label: "Tags", hint: "With commas between." },
  "unique.key": { label: "Unique key", hint: "One job with it is under way at most." },
  "unique.onConflict": { label: "If a job holds it", choices: CONFLICT_CHOICES },
  "debounce.key": { label: "Debounce key", hint: "Submissions with it become one job." },
  "debounce.delay": { label: "Quiet period", hint: "From the last of them to the start." },
  "debounce.maxDelay": { label: "Longest wait", hint: "From the first of them." },
};

export interface JobDraft {
  input: InputDraft;
  options: Record<string, string>;
  /** The submission that the draft was made from. An option that is not edited is sent unchanged. */
  original: Partial<Submission>;
}

function optionTexts({
  key,
  priority,
  delay,
  timeout,
  tags,
  unique,
  debounce,
}: Partial<Submission>): Record<string, string> {
  const durationText = (duration: unknown): string =>
    typeof duration === "number" ? `${duration}ms` : String(duration ?? "");
  return {
    key: key ?? "",
    priority: String(priority || ""),
    delay: durationText(delay),
    timeout: durationText(timeout),
    tags: tags?.join(", ") ?? "",
    "unique.key": unique?.key ?? "",
    "unique.onConflict": unique?.onConflict === "existing" ? "" : (unique?.onConflict ?? ""),
    "debounce.key": debounce?.key ?? "",
    "debounce.delay": durationText(debounce?.delay),
    "debounce.maxDelay": durationText(debounce?.maxDelay),
  };
}

export function newJobDraft(type: JobTypeInfo | undefined, original: Partial<Submission> = {}): JobDraft {
  return { input: draftOf(original.input, fieldsOf(type?.input)), options: optionTexts(original), original };
}

/** Parses a draft into a submission. `base` is the job's path in the request, for errors: "" or "job.". */
export function submissionOf(
  { input, options, original }: JobDraft,
  name: string,
  type: JobTypeInfo | undefined,
  base: string,
): Submission {
  const { key, priority = "", delay, timeout, tags = "" } = options;
  const { "unique.key": uniqueKey = "", "debounce.key": debounceKey = "" } = options;
  const onConflict =
    CONFLICT_CHOICES.find(([policy]) => policy === options["unique.onConflict"])?.[0] || undefined;
  const [quiet = "", maxDelay] = [
    options["debounce.delay"]?.trim(),
    options["debounce.maxDelay"]?.trim() || undefined,
  ];
  return {
    ...original,
    unique: uniqueKey || onConflict ? { key: uniqueKey, onConflict } : undefined,
    debounce: debounceKey || quiet || maxDelay ? { key: debounceKey, delay: quiet, maxDelay } : undefined,
    type: name,
    input: inputOf(input, fieldsOf(type?.input), `${base}input`),
    key: key || undefined,
    priority: parseNumber(priority, `${base}priority`),
    delay: delay?.trim() || undefined,
    timeout: timeout?.trim() || undefined,
    tags:
      tags === optionTexts(original).tags
        ? original.tags
        : tags
            .split(",")
            .map((tag) => tag.trim())
            .filter(Boolean),
  };
}

function choicesOf({ choices, placeholder }: InputField): [string, string][] {
  const label = (json: string): string => String(JSON.parse(json));
  return [
    ["", placeholder ? `Default (${label(placeholder)})` : ""],
    ...choices.map((json): [string, string] => [json, label(json)]),
  ];
}

interface InputProps {
  fields: InputField[] | undefined;
  path: string;
  draft: InputDraft;
  onChange: (draft: InputDraft) => void;
}

function Input({ fields, path, draft, onChange }: InputProps): VNode {
  const [error, setError] = useState<unknown>();

  function switchView(): void {
    try {
      const input = inputOf(draft, fields, path);
      const next = "json" in draft ? draftOf(input, fields) : asJson(input);
      if ("json" in draft && "json" in next)
        throw new Error("The form's fields cannot hold this JSON as it is.");
      setError(undefined);
      onChange(next);
    } catch (cause) {
      setError(cause);
    }
  }

  return (
    <>
      {"json" in draft ? (
        <TextField
          label="Input"
          path={path}
          hint="Any JSON, or nothing."
          lines={5}
          value={draft.json}
          onChange={(json) => onChange({ json })}
        />
      ) : (
        <div class="field-grid inputs">
          {fields?.map((field) => (
            <TextField
              key={field.name}
              label={field.name}
              path={`${path}.${field.name}`}
              hint={field.hint}
              isOptional={field.isOptional}
              placeholder={field.placeholder}
              lines={field.kind === "lines" || field.kind === "json" ? 2 : undefined}
              choices={field.kind === "choice" ? choicesOf(field) : undefined}
              value={textOf(draft.texts, field.name)}
              onChange={(text) => onChange({ texts: { ...draft.texts, [field.name]: text } })}
            />
          ))}
        </div>
      )}
      {fields && (
        <button type="button" class="link" onClick={switchView}>
          {"json" in draft ? "Edit as fields" : "Edit as JSON"}
        </button>
      )}
      <Problem error={error} />
    </>
  );
}

interface JobFieldsProps {
  type: JobTypeInfo | undefined;
  base: string;
  draft: JobDraft;
  onChange: (draft: JobDraft) => void;
}

export function JobFields({ type, base, draft, onChange }: JobFieldsProps): VNode {
  const [hadOptions] = useState(() => Object.values(draft.options).some(Boolean));
  return (
    <>
      <Input
        fields={fieldsOf(type?.input)}
        path={`${base}input`}
        draft={draft.input}
        onChange={(input) => onChange({ ...draft, input })}
      />
      <details open={hadOptions}>
        <summary>Key, priority, delay, timeout, tags and duplicates</summary>
        <div class="field-grid">
          {Object.entries(OPTIONS).map(([name, field]) => (
            <TextField
              key={name}
              {...field}
              path={base + name}
              value={textOf(draft.options, name)}
              onChange={(text) => onChange({ ...draft, options: { ...draft.options, [name]: text } })}
            />
          ))}
        </div>
      </details>
    </>
  );
}
