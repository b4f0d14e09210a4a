import { expect, it } from "vitest";
import { parseAddress } from "#src/store/postgres/address.js";
import { Connection } from "#src/store/postgres/connection.js";
import { afterThisTest } from "../../support/scratch.js";
import { freshStore } from "../../support/stores.js";
import { gate } from "../../support/world.js";

/** A connection whose statements are held back, with a way to number those that reach the server. */
async function held() {
  const connection = new Connection(parseAddress(await freshStore()));
  afterThisTest(() => connection.close());
  const sql = await connection.open();
  await sql.all("CREATE TEMPORARY SEQUENCE sent");
  const begun = gate();
  sql.holdUntil(begun);
  return { sql, begun, send: async () => (await sql.column("SELECT nextval('sent')"))[0] };
}

it("a statement goes ahead of the hold only if it overtakes no other", async () => {
  const { sql, begun, send } = await held();
  const numbers = Promise.all([sql.ahead(send), send(), sql.ahead(send), send()]);
  begun.open();
  expect(await numbers).toEqual([1, 2, 3, 4]);
});

it("if a transaction has not begun, only the statements that went ahead are sent, and all fail", async () => {
  const { sql, begun, send } = await held();
  const outcomes = Promise.allSettled([sql.ahead(send), send(), send()]);
  begun.fail(new Error("Not begun."));
  expect((await outcomes).map(({ reason }) => reason.message)).toEqual(Array(3).fill("Not begun."));
  sql.holdUntil(undefined);
  expect(await send()).toBe(2);
});

it("a rollback comes after what was held back, and nothing is sent after it", async () => {
  const { sql, begun, send } = await held();
  const before = send();
  const rollback = sql.rollBack();
  begun.open();
  await rollback;
  expect(await before).toBe(1);
  await expect(send()).rejects.toThrow("rolled back");
  sql.holdUntil(undefined);
  expect(await send()).toBe(2);
});
