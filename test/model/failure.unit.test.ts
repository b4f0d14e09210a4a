import { expect, test } from "vitest";
import { fingerprintOf, mentions, summarizeError } from "#src/model/failure.js";
import { encodeError } from "#src/model/stored-error.js";

const summary = (message, fields = {}) =>
  summarizeError(encodeError(Object.assign(new Error(message), fields)));
const group = (message, fields = {}, type = "t") => fingerprintOf(type, summary(message, fields));

test.each([
  ["timed out after 1.5s", "timed out after 30000ms"],
  ["connect ECONNREFUSED 10.0.0.7:5432", "connect ECONNREFUSED ::1:6543"],
  ["no order 0193a5c2-7f10-7000-8000-0123456789ab.", "no order 17."],
  ["No such customer: cus_NffrFeUfNVxHib", "No such customer: cus_9s6XKzkNRiz8i3"],
  ["ENOENT: no such file, open '/tmp/a b.csv'", "ENOENT: no such file, open 'report'"],
  ["cannot read /var/data/alpha.csv now", String.raw`cannot read C:\data\beta.csv now`],
  ['user "Ada \\"A\\" L" isn\'t known, and won\'t be', "user \"Grace\" isn't known, and won't be"],
  ["no user 'O'Brien' here", "no user 'Smith' here"],
  ["rows 1, 2, 3 are missing", "rows 8 are missing"],
  ["GET https://api.example.com/users/ada?x=y failed", "GET https://api.example.com/users/grace failed"],
  ["ada@example.com has bounced", "grace@example.org has bounced"],
])("%s is in one group with %s", (one, other) => {
  expect(group(one)).toBe(group(other));
});

test("other words, hosts, names, codes, steps and types make other groups", () => {
  const groups = [
    group("connect ECONNREFUSED 10.0.0.7"),
    group("connect ETIMEDOUT 10.0.0.7"),
    group("GET https://api.example.com/a failed"),
    group("GET https://pay.example.com/a failed"),
    group("it isn't paid and won't ship"),
    group("it isn't known and won't ship"),
    group("no"),
    group("no", { name: "TypeError" }),
    group("no", { code: "DECLINED" }),
    group("no", { step: "charge" }),
    group("no", {}, "u"),
  ];
  expect(new Set(groups).size).toBe(groups.length);
});

test("a fingerprint is stored, so it stays the same", () => {
  expect(group("Order 7 was declined", { step: "charge" })).toBe("9e7160ebfe811cdd");
});

test("a search reads the name, code and message in any letter case, and not the stack", () => {
  const error = summary("Überweisung fehlgeschlagen", { name: "BankError", code: "E_LIMIT" });
  const found = ["üBERWEISUNG", "bankerror: über", "e_limit", "failure.unit"].map((text) =>
    mentions(error, text),
  );
  expect(found).toEqual([true, true, true, false]);
});
