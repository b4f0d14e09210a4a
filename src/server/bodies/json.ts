// Parses a body as one JSON value or as a batch, with errors that say where the text is invalid.
import { StepwellError } from "../../model/errors.js";
import { MAYBE_UNFIT_NUMBER } from "../../model/json-numbers.js";
import { limits } from "../../model/limits.js";
import { JsonScanner } from "./json-scanner.js";
import { lineOf } from "./place.js";

/** Text this short is cheap to parse whatever it holds, so its limits can wait until its values are encoded. */
const SHORT_LENGTH = 16 * 1024;

/** Parses one value, or gives undefined for a blank text. Throws if it is invalid or over a limit. */
export function parseJson(text: string): unknown {
  if (text.length <= SHORT_LENGTH && !MAYBE_UNFIT_NUMBER.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      // The scanner says why.
    }
  }
  const scanner = new JsonScanner(text);
  if (!scanner.hasMore()) return undefined;
  const start = scanner.at;
  scanner.value();
  const json = text.slice(start, scanner.at);
  scanner.expectEnd();
  return JSON.parse(json);
}

export interface ParsedBatch {
  length: number;
  /** All the items, built anew at each read. */
  readonly items: unknown[];
  /** Builds one item. */
  item(index: number): unknown;
  /** Gives the offset at which an item ends. */
  endOf(index: number): number;
  /** Gives the line on which an item begins. */
  lineOf(index: number): number;
}

/** Reads one JSON array, or values one after another: JSON Lines, or the indented objects that `jq` prints. */
export function parseBatch(text: string): ParsedBatch {
  const scanner = new JsonScanner(text);
  const spans: [start: number, end: number][] = [];
  const item = (): void => {
    if (spans.length === limits.batchJobs) {
      const message = `The batch has more than ${limits.batchJobs} jobs; send it in parts.`;
      throw new StepwellError("too_large", message);
    }
    const start = scanner.at;
    scanner.value();
    spans.push([start, scanner.at]);
  };

  if (scanner.hasMore() && text[scanner.at] === "[") {
    scanner.members("]", item);
    scanner.expectEnd();
  } else {
    while (scanner.hasMore()) item();
  }
  return {
    length: spans.length,
    get items(): unknown[] {
      return spans.map((span) => JSON.parse(text.slice(...span)));
    },
    item: (index) => JSON.parse(text.slice(...(spans[index] ?? [0, 0]))),
    endOf: (index) => spans[index]?.[1] ?? 0,
    lineOf(index: number): number {
      const [start, end] = spans[index] ?? [0, 0];
      return lineOf(text, end - text.slice(start, end).trimStart().length).line;
    },
  };
}
