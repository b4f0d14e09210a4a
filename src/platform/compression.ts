import { promisify } from "node:util";
import { brotliDecompress, unzip } from "node:zlib";

type Decompress = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

// `unzip` tells gzip from deflate by the first bytes.
const DECOMPRESSORS = new Map<string, Decompress>([
  ["gzip", promisify(unzip)],
  ["x-gzip", promisify(unzip)],
  ["deflate", promisify(unzip)],
  ["br", promisify(brotliDecompress)],
]);

/** Undoes a `Content-Encoding`, off this thread, and stops at `maxBytes` of output. Throws if the data is corrupt. */
export async function decompress(
  bytes: Buffer,
  contentEncoding: string,
  maxBytes: number,
): Promise<Buffer | "too large" | "unknown coding"> {
  const coding = contentEncoding.trim().toLowerCase();
  if (coding === "" || coding === "identity" || bytes.length === 0) return bytes;
  try {
    return (await DECOMPRESSORS.get(coding)?.(bytes, { maxOutputLength: maxBytes })) ?? "unknown coding";
  } catch (error) {
    if (error instanceof Error && "code" in error && error.code === "ERR_BUFFER_TOO_LARGE")
      return "too large";
    throw error;
  }
}
