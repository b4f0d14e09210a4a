// The chunks of `ChatMessage`, as the AI SDK's own reader puts them together.
import { readUIMessageStream } from "ai";
import fc from "fast-check";
import { Transcript } from "stepwell/client";
import { expect, it } from "vitest";
import { ChatMessage, ResetOutOfReach } from "#src/client/chat-message.js";

const RESET = Symbol("reset");
const entriesOf = (writes, end = "succeeded") => [
  ...writes.map(([step, chunk]) => (chunk === RESET ? { step, reset: true } : { step, chunk })),
  { end },
];

async function partsOf(entries, isFlat = false) {
  const message = new ChatMessage(isFlat);
  const chunks = [
    { type: "start" },
    { type: "start-step" },
    ...entries.flatMap((entry) => [...message.take(entry)]),
  ];
  let last;
  for await (last of readUIMessageStream({ stream: ReadableStream.from(chunks), terminateOnError: true }));
  return last.parts.map(({ type, text }) => text ?? type);
}

/** What `toUIMessageStream` gives for one call of a model. */
const call = (step, text) =>
  [
    { type: "start" },
    { type: "start-step" },
    { type: "text-start", id: "0" },
    { type: "text-delta", id: "0", delta: text },
    { type: "text-end", id: "0" },
    { type: "finish-step" },
    { type: "finish", finishReason: "stop" },
  ].map((chunk) => [step, chunk]);

it("keeps the SDK's steps, and takes back only the attempt that failed", async () => {
  const broken = [
    ...call("b", "void").slice(0, 4),
    ["b", { type: "error", errorText: "Cut off" }],
    ["b", RESET],
  ];
  const parts = await partsOf(entriesOf([...call("a", "one"), ...broken, ...call("b", "two")]));
  expect(parts).toEqual(["step-start", "one", "step-start", "two"]);
});

it("takes back all the calls of a task that made several", async () => {
  const writes = [...call("a", "void"), ...call("a", "void"), ["a", RESET], ...call("a", "one")];
  expect(await partsOf(entriesOf(writes))).toEqual(["step-start", "one"]);
});

it("keeps apart the parts of tasks that write side by side", async () => {
  const writes = call("a", "one").flatMap((each, index) => [each, call("b", "two")[index]]);
  expect(await partsOf(entriesOf(writes))).toEqual(["step-start", "one", "two"]);
});

it("refuses a reset that it cannot reach, and reaches it once it is flat", async () => {
  const entries = entriesOf([...call("a", "void"), ...call("b", "two"), ["a", RESET]]);
  await expect(partsOf(entries)).rejects.toThrow(ResetOutOfReach);
  expect(await partsOf(entries, true)).toEqual(["step-start", "two"]);
});

it("passes on data, leaves out what is no chunk of the SDK, and reports a failed job", async () => {
  const writes = ["one", { type: "data-note", data: 1 }, null, { n: 1 }, "two"].map((chunk) => ["a", chunk]);
  expect(await partsOf(entriesOf(writes))).toEqual(["step-start", "one", "data-note", "two"]);
  await expect(partsOf(entriesOf(writes, "failed"))).rejects.toThrow("The job has failed.");
});

it("ends with each task's standing text, however strings and resets are mixed", () => {
  const write = fc.tuple(fc.constantFrom("a", "b", "c"), fc.constantFrom("x", "y", "z", RESET));
  return fc.assert(
    fc.asyncProperty(fc.array(write, { maxLength: 20 }), async (writes) => {
      const entries = entriesOf([["first", "!"], ...writes]);
      const transcript = new Transcript();
      for (const entry of entries) transcript.add(entry);
      const texts = new Map();
      for (const { step, chunk } of transcript.entries) texts.set(step, (texts.get(step) ?? "") + chunk);
      expect(await partsOf(entries)).toEqual(["step-start", ...texts.values()]);
    }),
    { seed: 1, numRuns: 100 },
  );
});
