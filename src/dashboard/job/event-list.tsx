// A job's Log and Events tabs: a list with a filter, and the details of the selected entry.
import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Job } from "../../client/index.js";
import { formatPreciseClock } from "../format.js";
import { LongList } from "../parts/long-list.js";
import { EventDetails } from "./event-details.js";
import type { Entry } from "./history.js";
import { ListFilter, NoMatch } from "./list-filter.js";

interface EventListProps {
  job: Job;
  label: "Log" | "Events";
  entries: Entry[];
}

export function EventList({ job, label, entries }: EventListProps): VNode {
  const [selected, setSelected] = useState<Entry>();
  const [search, setSearch] = useState("");
  const shown = useMemo(() => {
    const sought = search.toLowerCase();
    return sought
      ? entries.filter(({ name, text }) => name === sought || text.toLowerCase().includes(sought))
      : entries;
  }, [search, entries.length]);

  return (
    <>
      <ListFilter search={search} onSearch={setSearch} shown={shown.length} total={entries.length} />
      {shown.length === 0 && <NoMatch />}
      <LongList
        key={search}
        label={label}
        items={shown}
        selected={selected}
        onSelect={setSelected}
        isGrowing={job.finishedAt === null}
      >
        {({ seq, at, name, text }) => (
          <div class="event-row mono">
            {label === "Events" && <span class="muted seq extra">{seq}</span>}
            <span class="muted">{formatPreciseClock(at)}</span>
            {label === "Events" && <strong>{name}</strong>}
            <span class="clip">{text}</span>
          </div>
        )}
      </LongList>
      {selected && (
        <div class="selection">
          <EventDetails job={job.id} entry={selected} />
        </div>
      )}
    </>
  );
}
