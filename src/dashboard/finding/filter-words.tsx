// Puts a filter in words.
import type { VNode } from "preact";
import { formatInstant, plural, shorten, shortId } from "../format.js";
import { now } from "../service/live.js";
import { isState, STATE_LABELS } from "../states.js";
import { type Filter, readTime } from "./filter.js";

const withTime = (words: string) => (time: string) => {
  const ms = readTime(time, now());
  return `${words} ${ms === undefined ? time : formatInstant(ms)}`;
};

export const FIELD_WORDS: Record<keyof Filter, (value: string) => string> = {
  id: (ids) => plural(ids.split(",").length, "chosen job"),
  state: (states) =>
    states
      .split(",")
      .map((state) => (isState(state) ? STATE_LABELS[state] : state))
      .join(", "),
  type: (type) => `Type ${type}`,
  key: (key) => `Key ${key}`,
  tag: (tag) => `Tag ${tag}`,
  parent: (id) => `Children of ${shortId(id)}`,
  error: (text) => `Error has “${shorten(text, 60)}”`,
  text: (text) => `Input has “${shorten(text, 60)}”`,
  fingerprint: (group) => `Failure group ${group.slice(0, 8)}`,
  step: (name) => `Failed at ${name}`,
  version: (version) => `Version ${version}`,
  waitingFor: (kind) => `Waiting for ${kind}`,
  root: (isRoot) => (isRoot === "true" ? "No parent" : "Has a parent"),
  retried: (isRetried) => (isRetried === "true" ? "Retried" : "Not retried"),
  createdAfter: withTime("Submitted after"),
  createdBefore: withTime("Submitted before"),
  finishedAfter: withTime("Ended after"),
  finishedBefore: withTime("Ended before"),
};

/** Lists what a job must be to match. */
export function FilterWords({ filter }: { filter: Filter }): VNode {
  return (
    <ul class="filter-words" aria-label="Filter">
      {Object.entries(FIELD_WORDS).map(([name, words]) => {
        const value = filter[name as keyof Filter];
        return (
          value && (
            <li key={name} class="chip">
              {words(value)}
            </li>
          )
        );
      })}
    </ul>
  );
}
