import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { idempotencyOf } from "#src/server/idempotency.js";

// Fingerprints are stored, so this may never change.
test.each([
  [{ b: 1, a: [{ d: 1, c: 2 }] }, '{"a":[{"c":2,"d":1}],"b":1}'],
  [[{ b: "é", a: 2 }, "x", null], '[{"a":2,"b":"é"},"x",null]'],
  [[undefined], "[null]"],
])("the fingerprint of %j is the SHA-256 of its JSON with sorted keys", (meaning, json) => {
  const { fingerprint } = idempotencyOf({ headers: { "idempotency-key": "k" } }, "scope", meaning);
  expect(fingerprint).toBe(createHash("sha256").update(json).digest("base64url"));
});
