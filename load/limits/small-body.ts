import { parseJson } from "../../src/server/bodies/json.js";
import { decodeText } from "../../src/server/bodies/text.js";
import { alternate, type Measurement } from "../harness/rounds.js";

const ROUNDS = 6;
const CALLS = 100_000;

function nanosecondsPerCall(read: () => unknown): Measurement {
  return async () => {
    const began = performance.now();
    for (let i = 0; i < CALLS; i++) read();
    return ((performance.now() - began) * 1e6) / CALLS;
  };
}

/** Measures how long a small valid body takes to decode and parse, beside `JSON.parse` alone. */
export async function smallBody(): Promise<void> {
  const bytes = Buffer.from(
    '{"type":"import-orders","input":{"customer":1234567,"page":"https://example.com/a"}}',
  );
  const rounds = await alternate(
    nanosecondsPerCall(() => parseJson(decodeText(bytes, "application/json"))),
    nanosecondsPerCall(() => JSON.parse(bytes.toString())),
    { rounds: ROUNDS },
  );
  const [ours, bare] = [Math.min(...rounds.ours), Math.min(...rounds.theirs)];
  console.log(
    `A clean body of ${bytes.length} bytes: ${ours.toFixed(0)} ns, against ${bare.toFixed(0)} ns for JSON.parse alone.`,
  );
}
