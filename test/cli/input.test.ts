import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { readJson } from "#src/cli/input.js";
import { scratchFolder } from "../support/scratch.js";

const JSON_TEXT = '{"é":1}';
const read = (bytes) => readJson(`@${join(scratchFolder({ input: bytes }), "input")}`, "The input");

test.each([
  ["gzipped", gzipSync(JSON_TEXT)],
  ["gzipped UTF-16", gzipSync(Buffer.from(`\ufeff${JSON_TEXT}`, "utf16le"))],
  ["UTF-16 with no byte-order mark", Buffer.from(JSON_TEXT, "utf16le")],
])("a file may be %s, as a request's body may", async (_what, bytes) => {
  expect((await read(bytes)).text).toBe(JSON_TEXT);
});

test("a gzipped file that is cut short, or unpacks to too much, is refused with the cause", async () => {
  await expect(read(gzipSync(JSON_TEXT).subarray(0, 15))).rejects.toThrow("unexpected end of file");
  const mebibyte = gzipSync(Buffer.alloc(2 ** 20, " "));
  await expect(read(Buffer.concat(Array(33).fill(mebibyte)))).rejects.toThrow("over 32 MiB once unpacked");
});
