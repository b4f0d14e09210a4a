// The buttons that make, change and delete a limit on steps.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { LimitInfo } from "../../client/index.js";
import { formatExactDuration } from "../format.js";
import { TextField } from "../forms/form.js";
import { InvalidFieldError, parseNumber } from "../forms/values.js";
import { DialogButton } from "../parts/dialog.js";
import { api } from "../service/api.js";

/** Without a `limit`, it makes a new one. */
export function EditLimitButton({ limit }: { limit?: LimitInfo }): VNode {
  const [edits, setEdits] = useState({});
  const texts = {
    name: limit?.name ?? "",
    concurrency: String(limit?.concurrency ?? ""),
    "rateLimit.limit": String(limit?.rateLimit?.limit ?? ""),
    "rateLimit.per": formatExactDuration(limit?.rateLimit?.per ?? 60_000),
    ...edits,
  };
  const bind = (path: keyof typeof texts): { path: string; value: string; onChange(text: string): void } => ({
    path,
    value: texts[path],
    onChange: (text) => setEdits((before) => ({ ...before, [path]: text })),
  });

  async function save(): Promise<void> {
    const concurrency = parseNumber(texts.concurrency, "concurrency");
    const rate = parseNumber(texts["rateLimit.limit"], "rateLimit.limit");
    const rateLimit = rate === undefined ? null : { limit: rate, per: texts["rateLimit.per"] };
    // Saving would silently replace a limit of that name.
    if (!limit && (await api().limits.list()).some(({ name }) => name === texts.name))
      throw new InvalidFieldError("name", "another limit has this name");
    await api().limits.put(texts.name, { concurrency, rateLimit });
    setEdits({});
  }

  return (
    <DialogButton
      label={limit ? "Change" : "New limit"}
      look={limit && "small"}
      title={limit ? `Change ${limit.name}` : "New limit"}
      verb="Save"
      onSubmit={save}
    >
      {limit?.source === "setup" && <p>This overrides the set-up's limit, also after a deploy.</p>}
      {!limit && <TextField label="Name" isRequired {...bind("name")} />}
      <TextField label="Concurrency" isOptional hint="How much may run at once." {...bind("concurrency")} />
      <div class="field-grid">
        <TextField
          label="Rate"
          isOptional
          hint="How much may start in a period."
          {...bind("rateLimit.limit")}
        />
        <TextField label="Period" hint="Such as 1s or 1m." {...bind("rateLimit.per")} />
      </div>
    </DialogButton>
  );
}

/** A limit that only the set-up defines has none. */
export function DeleteLimitButton({ limit: { name, source } }: { limit: LimitInfo }): VNode | null {
  if (source === "setup") return null;
  const isOverride = source === "override";
  return (
    <DialogButton
      label={isOverride ? "Reset" : "Delete"}
      look="small"
      title={`${isOverride ? "Reset" : "Delete"} ${name}?`}
      verb={isOverride ? "Reset the limit" : "Delete the limit"}
      onSubmit={() => api().limits.delete(name)}
    >
      <p>
        {isOverride
          ? "The set-up's limit holds again."
          : "Steps that name it fail, also those that wait now."}
      </p>
    </DialogButton>
  );
}
