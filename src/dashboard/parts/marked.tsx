import type { VNode } from "preact";

/** Shows one of the service's messages, with the names between backticks as code. */
export function Marked({ text }: { text: string }): VNode {
  return (
    <>
      {text
        .split(/`([^`]*)`/)
        .map((part, index) => (index % 2 === 0 ? part : <code key={index}>{part}</code>))}
    </>
  );
}
