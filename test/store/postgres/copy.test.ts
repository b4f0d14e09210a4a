import { join } from "node:path";
import { expect, test } from "vitest";
import { copyStore } from "#src/store/copy.js";
import { openFile } from "#src/store/sqlite/file.js";
import { scratchFolder } from "../../support/scratch.js";
import { newSchema, queryStore } from "../../support/stores.js";

test("a store in which a full disk has left a probe is copied without it", async () => {
  const [from, to] = [join(scratchFolder(), "stepwell.db"), newSchema()];
  const file = openFile(from);
  file.database.exec(
    "INSERT INTO records VALUES ('probe', '', NULL, zeroblob(1048576)), ('pausedType', 'add', NULL, '0')",
  );
  file.close();
  expect(await copyStore(from, to)).toBe(0);
  expect(await queryStore(to, "SELECT kind, name FROM stepwell.records")).toEqual([
    { kind: "pausedType", name: "add" },
  ]);
});
