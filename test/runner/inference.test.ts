import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { root } from "../support/paths.js";

test("defineJob infers inputs, results and outputs, and tsc refuses what does not fit", async () => {
  const options =
    "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node".split(
      " ",
    );
  const tsc = promisify(execFile)(
    `${root}node_modules/.bin/tsc`,
    [...options, "test/fixtures/inference.ts", "test/fixtures/stored-inference.ts"],
    { cwd: root },
  );
  expect((await tsc.catch((failure) => failure)).stdout).toBe("");
});
