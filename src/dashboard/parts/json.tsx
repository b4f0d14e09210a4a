// Shows JSON values, with highlighting, and stored errors.
import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import type { StoredError } from "../../model/stored-error.js";
import { formatCount } from "../format.js";
import { Card } from "./layout.js";
import { CopyButton } from "./marks.js";

/** How many characters are shown. A value may be 4 MiB, which would take a browser seconds to lay out. */
const SHOWN_LENGTH = 20_000;

const TOKEN = /("(?:[^"\\]|\\.)*":?|-?\d[\d.e+-]*|true|false|null)/;

const toText = (value: unknown): string => JSON.stringify(value ?? null, null, 2);

function classOf(token: string): string {
  if (!token.startsWith('"')) return "json-literal";
  return token.endsWith(":") ? "json-key" : "json-string";
}

function download(text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: "application/json" }));
  Object.assign(document.createElement("a"), { href, download: "value.json" }).click();
  URL.revokeObjectURL(href);
}

export function Json({ value }: { value: unknown }): VNode {
  const text = useMemo(() => toText(value), [value]);
  return useMemo(() => {
    const parts = text.slice(0, SHOWN_LENGTH).split(TOKEN);
    return (
      <>
        <pre class="code">
          {parts.map((part, index) =>
            index % 2 === 0 ? (
              part
            ) : (
              <span key={index} class={classOf(part)}>
                {part}
              </span>
            ),
          )}
        </pre>
        {text.length > SHOWN_LENGTH && (
          <p class="card-foot">
            {formatCount(text.length - SHOWN_LENGTH)} more characters
            <button type="button" class="small" onClick={() => download(text)}>
              Download all
            </button>
          </p>
        )}
      </>
    );
  }, [text]);
}

export function JsonCard({ title, value }: { title: string; value: unknown }): VNode {
  return (
    <Card title={title} aside={<CopyButton what={title.toLowerCase()} text={() => toText(value)} />}>
      <Json value={value} />
    </Card>
  );
}

export function ErrorDetails({ error }: { error: StoredError }): VNode {
  const { name, message, stack, step: _step, ...fields } = error;
  const hasFields = Object.keys(fields).length > 0;
  return (
    <>
      <p class="error-message">
        <strong>{name}:</strong> {message}
      </p>
      {(stack || hasFields) && (
        <details>
          <summary>{stack ? "Stack and fields" : "Fields"}</summary>
          {stack && <pre class="code">{stack}</pre>}
          {hasFields && <Json value={fields} />}
        </details>
      )}
    </>
  );
}
