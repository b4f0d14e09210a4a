import type { Catalog } from "../loader/catalog.js";
import { encodeParsed } from "../model/schema.js";
import type { ServiceConfig } from "../service/config.js";

const PLAIN_NAME = /^[\w.:-]+$/;

function needsNoInput(catalog: Catalog, name: string): boolean {
  if (catalog.needsLongParse([name])) return false;
  try {
    encodeParsed(catalog.latest(name)?.input, {}, { kind: "input", name, path: [] });
    return true;
  } catch {
    return false;
  }
}

/** The start-up message, with commands to copy. They use a type that needs no input, if there is one. */
export function welcome(url: string, catalog: Catalog, { token }: ServiceConfig): string {
  const names = catalog.names();
  if (names.length === 0)
    return `\nStepwell is at ${url}, with no job types. Put job modules in ./jobs, or use --jobs.\n`;

  const type = names.find((name) => PLAIN_NAME.test(name) && needsNoInput(catalog, name));
  const body = type ? `{"type":"${type}"}` : '{"type":"TYPE","input":{}}';
  const curl = token === undefined ? "curl -s" : 'curl -s -H "Authorization: Bearer $STEPWELL_TOKEN"';
  return `
Stepwell is at ${url}, with ${names.length} job ${names.length === 1 ? "type" : "types"}.

  Submit a job:  ID=$(${curl} ${url}/jobs -d '${body}' | cut -d'"' -f4)
  Watch it:      ${curl} -N -H 'Accept: text/event-stream' ${url}/jobs/$ID/events
  As a socket:   ${url.replace("http", "ws")}/jobs/$ID/events
  List types:    ${curl} ${url}/types
`;
}
