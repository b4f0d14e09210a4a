// Shows why a job is waiting, and ranks the waits that need an operator first.
import type { VNode } from "preact";
import type { Wait } from "../../model/wait.js";
import { Marked } from "./marked.js";
import { Time } from "./marks.js";

/** The waits that only an operator can end. A wait for a signal is not counted among them. */
const STUCK: Wait["kind"][] = ["codeMissing", "codeChanged", "typePaused", "resume"];

export const isStuck = ({ kind }: Wait): boolean => STUCK.includes(kind);

/** Those that need an operator come first. */
export const byUrgency = (waits: Wait[]): Wait[] =>
  waits.toSorted((a, b) => Number(isStuck(b)) - Number(isStuck(a)));

/** A wait in words, with its instant as a countdown. */
export function Reason({ wait: { kind, message, until } }: { wait: Wait }): VNode {
  if (until === undefined) return <Marked text={message} />;
  const text = message.replace(/\.$/, "").replace(`, at ${until}`, "").replace(`, ${until}`, "");
  return (
    <>
      <Marked text={text} />, {kind === "signal" && "which times out "}
      <Time instant={until} />.
    </>
  );
}
