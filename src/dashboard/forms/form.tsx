// The form and field components, which show a request's errors beside the fields that they name.
import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useId } from "preact/hooks";
import { RequestError } from "../../client/index.js";
import type { FieldError } from "../../model/errors.js";
import { Problem } from "../parts/problem.js";
import { useAction } from "../service/use-action.js";
import { InvalidFieldError } from "./values.js";

const FieldErrors = createContext<FieldError[]>([]);

interface FormProps {
  verb: string;
  isDangerous?: boolean;
  isDisabled?: boolean;
  onSubmit: () => Promise<unknown>;
  onBack?: () => void;
  /** Shown beside the submit button. */
  statusText?: ComponentChildren;
  children: ComponentChildren;
}

/**
 * A form with a submit button. What `onSubmit` throws is shown above the button, and marks the fields that it names.
 */
export function Form({
  verb,
  isDangerous,
  isDisabled,
  onSubmit,
  onBack,
  statusText,
  children,
}: FormProps): VNode {
  const { isBusy, error, run } = useAction();
  const fieldErrors =
    error instanceof RequestError || error instanceof InvalidFieldError ? (error.errors ?? []) : [];

  function submit(event: Event): void {
    event.preventDefault();
    if (!isDisabled) void run(onSubmit);
  }

  function submitOnControlEnter(event: KeyboardEvent & { currentTarget: HTMLFormElement }): void {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) event.currentTarget.requestSubmit();
  }

  return (
    <form class="form" onSubmit={submit} onKeyDown={submitOnControlEnter}>
      <FieldErrors.Provider value={fieldErrors}>{children}</FieldErrors.Provider>
      <Problem error={error} />
      <div class="actions">
        {onBack && (
          <button type="button" onClick={onBack}>
            Back
          </button>
        )}
        <button
          type="submit"
          class={isDangerous ? "primary danger" : "primary"}
          aria-busy={isBusy}
          disabled={isDisabled}
        >
          {verb}
        </button>
        {statusText && (
          <span class="muted" role="status">
            {statusText}
          </span>
        )}
      </div>
    </form>
  );
}

export interface ControlProps {
  id: string;
  "aria-describedby": string;
  "aria-invalid": boolean;
}

interface FieldProps {
  label: string;
  /** Where the value goes in the request, as the service's errors name it. */
  path?: string;
  hint?: string;
  isOptional?: boolean;
  children: (control: ControlProps) => VNode;
}

export function Field({ label, path, hint, isOptional, children }: FieldProps): VNode {
  const id = useId();
  const fieldError = useContext(FieldErrors).find(
    (each) => each.path === path || [".", "["].some((mark) => each.path.startsWith(path + mark)),
  );
  return (
    <div class="field">
      <div>
        <label for={id}>{label}</label>
        {isOptional && <span class="muted"> optional</span>}
      </div>
      {children({ id, "aria-describedby": `${id}-hint`, "aria-invalid": fieldError !== undefined })}
      <small id={`${id}-hint`} class={fieldError ? "fault" : "muted"}>
        {fieldError?.message ?? hint}
      </small>
    </div>
  );
}

interface TextFieldProps extends Omit<FieldProps, "children"> {
  value: string;
  onChange: (value: string) => void;
  placeholder?: string;
  isRequired?: boolean;
  /** With this it is a text area for code, of at least so many lines. */
  lines?: number;
  /** With this it is a choice, of values and their labels. */
  choices?: [value: string, label: string][];
}

export function TextField({
  value,
  onChange,
  placeholder,
  isRequired,
  lines,
  choices,
  ...field
}: TextFieldProps): VNode {
  const onInput = (event: { currentTarget: { value: string } }): void => onChange(event.currentTarget.value);
  return (
    <Field {...field}>
      {(control) => {
        const shared = { ...control, value, onInput, required: isRequired };
        if (choices)
          return (
            <select {...shared}>
              {choices.map(([each, label]) => (
                <option key={each} value={each}>
                  {label}
                </option>
              ))}
            </select>
          );
        const text = {
          ...shared,
          placeholder,
          spellcheck: false,
          autocapitalize: "off",
          autocomplete: "off",
        } as const;
        if (lines === undefined) return <input {...text} />;
        return <textarea {...text} rows={Math.min(Math.max(value.split("\n").length, lines), 32)} />;
      }}
    </Field>
  );
}
