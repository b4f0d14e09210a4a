// The editor of a program's source, and the page that uploads a new program.
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { go, links } from "../address.js";
import { Field, Form, TextField } from "../forms/form.js";
import { InvalidFieldError } from "../forms/values.js";
import { Page } from "../parts/layout.js";
import { api } from "../service/api.js";

const EXAMPLE = `function remind(who: string, after: string = "5s") {
  job.log(\`Reminding \${who} in \${after}\`);
  job.sleep(after);
  const answer = job.waitForSignal("answer", { timeout: "1h" });
  return { who, answer };
}
`;

interface SourceFieldProps {
  source: string;
  onChange: (source: string) => void;
  onFile?: (name: string) => void;
}

function SourceField({ source, onChange, onFile }: SourceFieldProps): VNode {
  const picker = useRef<HTMLInputElement>(null);
  const lines = source.split("\n").length;

  async function load(input: HTMLInputElement): Promise<void> {
    const file = input.files?.[0];
    if (!file) return;
    onChange(await file.text());
    onFile?.(file.name.replace(/\.\w+$/, ""));
    input.value = "";
  }

  return (
    <>
      <Field
        label="Source"
        hint="One function, in a subset of TypeScript. Its parameters are the fields of the job's input."
      >
        {(control) => (
          <div class="editor">
            <pre aria-hidden="true">{Array.from({ length: lines }, (_, index) => index + 1).join("\n")}</pre>
            <textarea
              {...control}
              required
              wrap="off"
              spellcheck={false}
              autocapitalize="off"
              rows={Math.max(lines + 1, 8)}
              value={source}
              onInput={(event) => onChange(event.currentTarget.value)}
            />
          </div>
        )}
      </Field>
      <button type="button" class="link" onClick={() => picker.current?.click()}>
        Load from a file
      </button>
      <input
        ref={picker}
        type="file"
        hidden
        accept=".ts,.js,.json"
        onChange={(event) => load(event.currentTarget)}
      />
    </>
  );
}

/** Asks before the tab is closed or reloaded over changes that were not uploaded. */
function useUnloadWarning(isEdited: boolean): void {
  useLayoutEffect(() => {
    if (!isEdited) return;
    const warn = (event: Event): void => event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, [isEdited]);
}

export function ProgramEditor({ name, source }: { name: string; source: string }): VNode {
  const [draft, setDraft] = useState<string>();
  const [saved, setSaved] = useState<{ text: string; version: number }>();
  const text = draft ?? source;
  const isEdited = text !== (saved?.text ?? source);
  useUnloadWarning(isEdited);
  const upload = async (): Promise<void> =>
    setSaved({ text, version: (await api().types.put(name, text)).version });
  return (
    <Form
      verb="Upload"
      onSubmit={upload}
      statusText={
        saved && !isEdited
          ? `Uploaded as version ${saved.version}.`
          : "A job that has started finishes on its own version."
      }
    >
      <SourceField source={text} onChange={setDraft} />
    </Form>
  );
}

export function NewProgramPage(): VNode {
  const [name, setName] = useState("");
  const [source, setSource] = useState(EXAMPLE);
  useUnloadWarning(source !== EXAMPLE);

  async function upload(): Promise<void> {
    // The upload would silently replace a program of that name.
    if ((await api().types.list()).some((type) => type.name === name))
      throw new InvalidFieldError("name", "another type has this name");
    await api().types.put(name, source);
    go(links.type(name));
  }

  return (
    <Page title="New program" subtitle="A job type that is uploaded, and runs without a restart.">
      <div class="card padded narrow">
        <Form verb="Upload" onSubmit={upload}>
          <TextField
            label="Name"
            path="name"
            isRequired
            placeholder="remind"
            value={name}
            onChange={setName}
          />
          <SourceField source={source} onChange={setSource} onFile={(file) => setName(name || file)} />
        </Form>
      </div>
    </Page>
  );
}
