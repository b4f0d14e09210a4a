import { expect, test } from "vitest";
import { exec, jsonLines, stepwell } from "../support/cli.js";
import { bin } from "../support/paths.js";
import { sharedServer } from "../support/server.js";

const server = sharedServer();
const env = () => ({ STEPWELL_URL: server.url });
const cli = (line: string) => stepwell(line.split(" "), { env: env() });

test("failures are grouped, listed, counted and retried by one filter", async () => {
  const failed = await Promise.all([1, 2, 3].map((n) => server.run("fail", { n }, { tags: ["night"] })));
  const { stdout } = await cli("failures --tag night --finished-after 1h");
  const [, fingerprint] = /^FINGERPRINT .*\n(\w{16}) +3 +0 +fail +explode .* It went wrong\.\n$/.exec(stdout);
  const filter = `--fingerprint ${fingerprint} --tag night --root --type-version 1`;
  const [listed, dry] = await Promise.all([
    cli(`jobs ${filter} --state failed,cancelled --text "n":2 --json`),
    cli(`retry ${filter} --dry-run`),
  ]);
  expect(jsonLines(listed.stdout)).toEqual([failed[1]]);
  expect(dry.stdout).toBe("3 jobs match; nothing was changed.\n");
  expect(await cli(`retry ${filter}`)).toMatchObject({ code: 0, stdout: "Matched 3, done 3, skipped 0.\n" });
  expect((await server.get("/jobs/count?retried=true")).body.count).toBe(3);
});

// util-linux's `script` supplies the terminal. Other systems' takes other arguments.
test.runIf(process.platform === "linux")(
  "an action on many jobs draws a progress bar on a terminal",
  async () => {
    await server.post("/jobs/batch", Array(4).fill({ type: "echo", delay: "1h", tags: ["later"] }));
    const command = `"${process.execPath}" "${bin}" cancel --tag later --rate 2/10ms`;
    const { stdout, code } = await exec("script", ["-qec", command, "/dev/null"], { env: env() });
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/█{12}░{12} {2}50% {2}2\/4.*Matched 4, done 4/s),
    ]);
  },
);

test("an action needs either an id or a filter", async () => {
  const lines = ["cancel", "cancel --dry-run", "cancel x --dry-run", "retry --type fail --from explode"];
  const results = await Promise.all(lines.map(cli));
  expect(
    results.map(({ code, stderr }) => [
      code,
      /a filter such|do not go with|needs a job's id/.exec(stderr)?.[0],
    ]),
  ).toEqual([
    [1, "a filter such"],
    [1, "a filter such"],
    [1, "do not go with"],
    [1, "needs a job's id"],
  ]);
});
