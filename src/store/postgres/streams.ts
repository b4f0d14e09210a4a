// Reads jobs' streams, for the writer and the reader.
import { SLICE_LENGTH } from "../store.js";

const MAX_PAGES = 2000;

/** The number of the last entry, for a row of `jobs`. `->>` would refuse a step's name with a NUL or half a surrogate pair. */
export const STREAM_SEQ = `coalesce(substring(stream FROM '"lastSeq":([0-9]+)')::bigint, 0)`;

/** A query for the lines of job `$1` that follow entry `$2`. */
export const STREAM_LINES = `SELECT coalesce(string_agg(lines, '' ORDER BY last_seq), '') FROM (
    SELECT last_seq, lines, sum(octet_length(lines)) OVER (ORDER BY last_seq) - octet_length(lines) AS before
    FROM stepwell.stream_pages WHERE job_id = $1 AND last_seq > $2 ORDER BY last_seq LIMIT ${MAX_PAGES}
  ) AS next_pages WHERE before <= ${SLICE_LENGTH}`;
