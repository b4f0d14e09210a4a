// The filter box above a job's timeline, log and events.
import type { ComponentChildren, VNode } from "preact";
import { formatCount } from "../format.js";
import { Empty } from "../parts/layout.js";

/** A list this short is read faster than it is filtered. */
const MIN_ITEMS_TO_FILTER = 12;

interface ListFilterProps {
  search: string;
  onSearch: (search: string) => void;
  shown: number;
  total: number;
  children?: ComponentChildren;
}

export function ListFilter({ search, onSearch, shown, total, children }: ListFilterProps): VNode | null {
  if (total < MIN_ITEMS_TO_FILTER) return null;
  return (
    <div class="list-filter">
      <input
        type="search"
        aria-label="Filter"
        placeholder="Filter"
        value={search}
        onInput={(event) => onSearch(event.currentTarget.value)}
      />
      {children}
      <span class="muted figure">{shown < total && `${formatCount(shown)} of ${formatCount(total)}`}</span>
    </div>
  );
}

export function NoMatch(): VNode {
  return <Empty title="Nothing matches" />;
}
