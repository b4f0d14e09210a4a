// A job's family as a tree, from its topmost ancestor down. A branch is read in full when it is opened.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Job, RequestError } from "../../client/index.js";
import { links } from "../address.js";
import { shortId } from "../format.js";
import { summaryOf } from "../jobs/job-table.js";
import { State } from "../parts/marks.js";
import { Loaded } from "../parts/problem.js";
import { api } from "../service/api.js";
import { useQuery } from "../service/use-query.js";

const CHILDREN_SHOWN = 25;
/** Of each job's children, so many failed ones are open at first, since a cause lies at the bottom. */
const FAILURES_OPENED = 2;

/** Gives the job's ancestors that are still kept, and the job last. */
async function readLine(id: string): Promise<Job[]> {
  const line = [await api().get(id)];
  try {
    while (line[0]?.parentId) line.unshift(await api().get(line[0].parentId));
  } catch (error) {
    if (!(error instanceof RequestError && error.status === 404)) throw error;
  }
  return line;
}

interface NodeProps {
  job: Job;
  /** From the top to the job whose page this is. */
  line: Job[];
  opensAtOnce: boolean;
}

function Branch({ job, line, opensAtOnce }: NodeProps): VNode {
  const { id, type, state } = job;
  const [choice, setChoice] = useState<boolean>();
  const isOpen = choice ?? opensAtOnce;
  // A closed branch is read only when its job's state changes, to learn whether it has children at all.
  const query = useQuery(
    `${id} ${isOpen || state}`,
    () => api().list({ parent: id, limit: isOpen ? CHILDREN_SHOWN : 1 }),
    {
      isFinal: () => !isOpen,
    },
  );
  const onLine = line.find(({ parentId }) => parentId === id);
  const listed = (isOpen && query.data?.jobs.toReversed()) || [];
  const children =
    onLine && isOpen && !listed.some((child) => child.id === onLine.id) ? [onLine, ...listed] : listed;
  const opened = [
    onLine,
    ...children.filter((child) => child.state === "failed").slice(0, FAILURES_OPENED),
  ].map((child) => child?.id);
  const isLeaf = query.data?.jobs.length === 0;
  return (
    <li>
      <div class="member" aria-current={id === line.at(-1)?.id ? "true" : undefined}>
        <button
          type="button"
          class={isLeaf ? "quiet toggle leaf" : "quiet toggle"}
          aria-label={isLeaf ? `${shortId(id)} has no children` : `Children of ${shortId(id)}`}
          aria-expanded={isOpen}
          onClick={() => setChoice(!isOpen)}
        />
        <a class="name" href={links.job(id)}>
          <span class="clip">{type}</span> <span class="mono muted">{shortId(id)}</span>
        </a>
        <State state={state} />
        <div class="line extra">{summaryOf(job)}</div>
      </div>
      {children.length > 0 && (
        <ul>
          {children.map((child) => (
            <Branch key={child.id} job={child} line={line} opensAtOnce={opened.includes(child.id)} />
          ))}
          {query.data?.nextCursor && (
            <li class="member more">
              <a href={links.jobs({ parent: id })}>All its children</a>
              <a href={links.jobs({ parent: id, state: "failed" })}>Those that failed</a>
            </li>
          )}
        </ul>
      )}
    </li>
  );
}

export function FamilyTree({ id }: { id: string }): VNode {
  return (
    <Loaded query={useQuery(id, () => readLine(id))}>
      {(line) => (
        <ul class="family" aria-label="Family">
          {line[0] && <Branch job={line[0]} line={line} opensAtOnce />}
        </ul>
      )}
    </Loaded>
  );
}
