// The search bar of the Jobs and Failures pages. Every change goes into the address.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { go } from "../address.js";
import { useCell } from "../cell.js";
import { now, stats } from "../service/live.js";
import { type Filter, hasOnly, readTime } from "./filter.js";
import { FIELD_WORDS } from "./filter-words.js";

interface BarProps {
  filter: Filter;
  linkTo: (filter: Filter) => string;
  /** Which time a new range is about. */
  basis: "created" | "finished";
}

const RANGES = { "15m": "15 minutes", "1h": "hour", "6h": "6 hours", "1d": "24 hours", "7d": "7 days" };
const HOUR_MS = 3_600_000;

function TextFilter({
  name,
  label,
  filter,
  linkTo,
}: BarProps & { name: keyof Filter; label: string }): VNode {
  const [draft, setDraft] = useState<string>();
  return (
    <input
      type="search"
      class={`by-${name}`}
      aria-label={label}
      placeholder={label}
      value={draft ?? filter[name] ?? ""}
      onInput={(event) => setDraft(event.currentTarget.value)}
      onBlur={() => setDraft(undefined)}
      onChange={(event) => go(linkTo({ ...filter, [name]: event.currentTarget.value }))}
    />
  );
}

export function TypeSelect({
  type,
  onChange,
}: {
  type: string | undefined;
  onChange: (type: string) => void;
}): VNode {
  const known = useCell(stats)?.types.map(({ name }) => name) ?? [];
  return (
    <select aria-label="Type" value={type ?? ""} onChange={(event) => onChange(event.currentTarget.value)}>
      <option value="">All types</option>
      {[...new Set(type ? [...known, type] : known)].sort().map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}

/** As a `datetime-local` field has it: in the browser's zone, to the minute. */
function toLocal(ms: number | undefined): string {
  return ms === undefined
    ? ""
    : new Date(ms - new Date(ms).getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function basisOf({ filter, basis }: BarProps): BarProps["basis"] {
  if (filter.finishedAfter || filter.finishedBefore) return "finished";
  return filter.createdAfter || filter.createdBefore ? "created" : basis;
}

function TimeRange(props: BarProps): VNode {
  const { filter, linkTo } = props;
  const basis = basisOf(props);
  const [after, before] = [`${basis}After`, `${basis}Before`] as const;
  const verb = basis === "created" ? "Submitted" : "Ended";
  const isCustom = Boolean(filter[before] || (filter[after] && !Object.hasOwn(RANGES, filter[after])));

  function choose(range: string): void {
    const start =
      range === "custom" ? new Date(readTime(filter[after], now()) ?? now() - HOUR_MS).toISOString() : range;
    go(linkTo({ ...filter, [after]: start, [before]: undefined }));
  }

  const bound = (name: typeof after | typeof before, label: string): VNode => (
    <input
      type="datetime-local"
      aria-label={label}
      value={toLocal(readTime(filter[name], now()))}
      onChange={({ currentTarget: { value } }) =>
        go(linkTo({ ...filter, [name]: value && new Date(value).toISOString() }))
      }
    />
  );

  return (
    <>
      <select
        aria-label="Time range"
        value={isCustom ? "custom" : (filter[after] ?? "")}
        onChange={(event) => choose(event.currentTarget.value)}
      >
        <option value="">Any time</option>
        {Object.entries(RANGES).map(([range, words]) => (
          <option key={range} value={range}>
            {verb} in the last {words}
          </option>
        ))}
        <option value="custom">{verb} between…</option>
      </select>
      {isCustom && (
        <span class="between">
          {bound(after, "From")} <span class="muted">and</span> {bound(before, "Until")}
        </span>
      )}
    </>
  );
}

/** The fields that have no control, and come from a link. */
const CHIPS = ["id", "parent", "fingerprint", "step", "version", "waitingFor", "root", "retried"] as const;

export function FilterBar(props: BarProps): VNode {
  const { filter, linkTo } = props;
  const chips =
    basisOf(props) === "finished" ? ([...CHIPS, "createdAfter", "createdBefore"] as const) : CHIPS;
  return (
    <search class="filter-bar">
      <TextFilter {...props} name="error" label="Search errors" />
      <TextFilter {...props} name="text" label="Search inputs" />
      <TextFilter {...props} name="key" label="Key" />
      <TextFilter {...props} name="tag" label="Tag" />
      <TypeSelect type={filter.type} onChange={(type) => go(linkTo({ ...filter, type }))} />
      <TimeRange {...props} />
      {chips.map((name) => {
        const value = filter[name];
        return (
          value && (
            <a
              key={name}
              class="chip"
              title="Remove this filter"
              href={linkTo({ ...filter, [name]: undefined })}
            >
              {FIELD_WORDS[name](value)} <span aria-hidden="true">×</span>
            </a>
          )
        );
      })}
      {!hasOnly(filter, "state") && <a href={linkTo({ state: filter.state })}>Clear filters</a>}
    </search>
  );
}
