import type { VNode } from "preact";

/** One of the service's messages, in which names stand between backticks. */
export function Marked({ text }: { text: string }): VNode {
  return (
    <>
      {text
        .split(/`([^`]*)`/)
        .map((part, index) => (index % 2 === 0 ? part : <code key={index}>{part}</code>))}
    </>
  );
}
