// Builds the request bodies of the limits suite.
import { gzipSync } from "node:zlib";
import { limits } from "../../src/model/limits.js";

const MiB = 1024 * 1024;

/** A submission. It is delayed, so that only the work of accepting it is measured. */
const job = (input: string, type = "anything"): string => `{"type":"${type}","delay":"1d","input":${input}}`;

/** A JSON array of this item, of at most `bytes`. */
export const arrayOf = (item: string, bytes: number): string =>
  `[${Array(Math.floor((bytes - 2) / (item.length + 1))).fill(item)}]`;

const input = (item: string) => (share: number) => job(arrayOf(item, share * limits.valueBytes));
const lines = (item: string) => (share: number) => `${job(item)}\n`.repeat(share * limits.batchJobs);

export const ORDER = '{"id":1234567,"name":"An ordinary order","paid":true}';

/** Bodies within the limits. Each function makes one that is this share of the largest allowed. */
export const allowed: Record<string, (share: number) => string | Buffer> = {
  "4 MiB input, one string": (share) => job(`"${"x".repeat(share * limits.valueBytes - 2)}"`),
  "4 MiB input, records": input(ORDER),
  "4 MiB input, nested 100 deep": input(`${"[".repeat(99)}${"]".repeat(99)}`),
  "4 MiB input, gzipped UTF-16": (share) => gzipSync(Buffer.from(input(ORDER)(share), "utf16le")),
  "10,000 small jobs": lines(ORDER),
  "10,000 jobs, 32 MiB": lines(arrayOf(ORDER, 3300)),
};

/** Bodies that the service must refuse. */
export const refused: Record<string, () => string | Buffer> = {
  "8 GiB of spaces, gzipped": () => Buffer.concat(Array(8192).fill(gzipSync(Buffer.alloc(MiB, " ")))),
  "30 MiB of `[`": () => "[".repeat(30 * MiB),
  "10 million jobs": () => arrayOf("{}", 30 * MiB),
  "an input of 10 million objects": () => job(arrayOf("{}", 30 * MiB)),
  "2 million tags": () => `{"type":"anything","tags":${arrayOf("0", 4 * MiB)}}`,
  "an input with 2 million faults": () => job(arrayOf("0", 4 * MiB), "words"),
  "a number of 30 million digits": () => job("9".repeat(30 * MiB)),
  "a bad byte after 30 MiB": () => Buffer.from(`${"\n".repeat(30 * MiB)}é`, "latin1"),
};
