import { build } from "esbuild";
import { expect, test } from "vitest";
import { exec } from "../support/cli.js";
import { root } from "../support/paths.js";

test("names, inputs and outputs are typed from the job definitions", async () => {
  const options =
    "--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node";
  const command = [...options.split(" "), "test/fixtures/client-inference.ts"];
  expect(await exec(`${root}node_modules/.bin/tsc`, command, { cwd: root })).toMatchObject({
    stdout: "",
    code: 0,
  });
});

test("a browser's bundle of the client holds nothing but the client", async () => {
  const options = { absWorkingDir: root, bundle: true, platform: "browser", metafile: true, write: false };
  const { metafile } = await build({ ...options, entryPoints: ["stepwell/client"] });
  expect(new Set(Object.keys(metafile.inputs).map((path) => path.replace(/[^/]+$/, "")))).toEqual(
    new Set(["dist/src/client/", "dist/src/client/worker/"]),
  );
});
