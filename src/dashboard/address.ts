// Routing: parses the URL's hash and builds links. Every view's address is after the `#`, so the server has one page to
// serve, under any prefix.
import { Cell } from "./cell.js";

export interface PageAddress {
  section: string;
  /** The job's id, or the name of the type or schedule. */
  name: string | undefined;
  query: Record<string, string>;
}

export type QueryFields = Record<string, string | undefined>;

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function read(): PageAddress {
  const [, section = "", name, query] = /^#\/([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/.exec(location.hash) ?? [];
  return {
    section,
    name: name ? decode(name) : undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

export const address = new Cell(read());

addEventListener("hashchange", () => {
  address.value = read();
});

function href(section: string, name?: string, fields: QueryFields = {}): string {
  const query = new URLSearchParams(
    Object.entries(fields).flatMap(([key, value]) => (value ? [[key, value]] : [])),
  );
  return `#/${section}${name ? `/${encodeURIComponent(name)}` : ""}${query.size > 0 ? `?${query}` : ""}`;
}

export const links = {
  overview: href(""),
  charts: (query: QueryFields): string => href("", undefined, query),
  failures: (filter?: QueryFields): string => href("failures", undefined, filter),
  jobs: (filter?: QueryFields): string => href("jobs", undefined, filter),
  job: (id: string, tab?: string): string => href("jobs", id, { tab }),
  types: href("types"),
  type: (name: string, query?: QueryFields): string => href("types", name, query),
  newProgram: href("new-program"),
  queues: href("queues"),
  limits: href("limits"),
  schedules: href("schedules"),
  schedule: (name: string): string => href("schedules", name),
  newSchedule: (type?: string): string => href("new-schedule", undefined, { type }),
};

export function go(link: string): void {
  location.hash = link;
}
