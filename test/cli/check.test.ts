import { expect, test } from "vitest";
import { stepwell } from "../support/cli.js";
import { scratchFolder } from "../support/scratch.js";
import { startServer } from "../support/server.js";

const CHARGE = 'yield* job.invokeTaskAndWait("charge", () => new Date());';

const jobs = (extra = "", version = 1) =>
  scratchFolder({
    "order.js": `setInterval(() => {}, 1000);
    export default { name: "order", version: ${version}, *run(input, job) {
      for (let n = 0; n < input.lines; n++) yield* job.log("x".repeat(1000));
      ${extra}
      (${CHARGE.slice(0, -1)}).getTime();
      yield* job.sleep("1h");
    } };`,
  });

test("check lists the live jobs that new code does not fit, and exits with 2 if there is one", async () => {
  const server = await startServer({ jobs: jobs(), flags: ["--token", "write", "--read-token", "read"] });
  server.headers = { authorization: "Bearer write" };
  await server.request("PUT", "/types/nap", 'function nap() { job.sleep("1h"); }');
  const id = await server.submit("order", { lines: 3000 });
  await server.submit("order", { lines: 0 }, { delay: "1h" });
  await server.submit("nap");
  await server.reaches(id, "waiting");
  const check = (folder, ...flags) =>
    stepwell(["check", "--jobs", folder, "--url", server.url, "--token", "read", ...flags]);

  const [patched, unpatched, missing] = await Promise.all([
    check(jobs(`if (yield* job.patched("fee")) ${CHARGE}`)),
    check(jobs(CHARGE)),
    check(jobs("", 2), "--json"),
  ]);
  expect(patched).toMatchObject({ code: 0, stdout: "Checked 2 live jobs. The code fits them all.\n" });
  expect(unpatched.code).toBe(2);
  expect(unpatched.stdout).toMatch(
    RegExp(`^${id} \\(order\\) would misread .*\`charge\`.*\n.*does not fit 1`),
  );
  expect(missing.code).toBe(2);
  expect(JSON.parse(missing.stdout).findings).toMatchObject([{ outcome: "pause" }, { outcome: "pause" }]);
});
