import { Command } from "commander";
import { afterEach, expect, test, vi } from "vitest";
import { remoteCommand } from "#src/cli/remote.js";
import { addServeOptions, configOf } from "#src/cli/serve-options.js";
import { serviceSchema, toConfig } from "#src/embedding/options.js";
import { checkAccessConfig } from "#src/server/access.js";
import { defaults } from "#src/service/config.js";

afterEach(() => vi.restoreAllMocks());

function configWith(flags, env = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(`STEPWELL_${name}`, value);
  const command = new Command().exitOverride().configureOutput({ writeErr: () => {} });
  return configOf(addServeOptions(command).parse(flags, { from: "user" }));
}

test.each(["JOBS", "STORE", "HOST", "PORT", "RETAIN", "LOG_LEVEL"])(
  "an empty STEPWELL_%s counts as unset",
  (name) => {
    expect(configWith([], { [name]: "" })).toEqual(defaults);
  },
);

test("an empty jobs folder is not the working folder, as a flag or as an option", () => {
  expect(configWith(["--jobs", ""]).jobs).toBeUndefined();
  expect(toConfig(serviceSchema, { jobs: "" }).jobs).toBeUndefined();
});

test("the STEPWELL_PORT that Kubernetes sets counts as unset, for the service and for its commands", () => {
  expect(configWith([], { PORT: "tcp://10.0.0.7:80", URL: "" }).port).toBe(3000);
  expect(remoteCommand("stats", "").parse([], { from: "user" }).opts().url).toBe("http://127.0.0.1:3000");
  expect(configWith([], { PORT: "8080" }).port).toBe(8080);
});

test("an empty token is still refused", () => {
  expect(() => checkAccessConfig(configWith([], { TOKEN: "" }))).toThrow("not empty");
});

test("a retention that may be meant in months is refused, with both ways to write it", () => {
  const advice = "Write 180d for months, or 6m for minutes.";
  expect(() => configWith(["--retain", "6M"])).toThrow(advice);
  expect(() => toConfig(serviceSchema, { retain: "6 M" })).toThrow(advice);
  for (const retain of ["6m", "6 Min", "PT6M", "0H 6M"])
    expect(configWith(["--retain", retain]).retain).toBe(360_000);
  expect(configWith(["--grace", "6M"]).grace).toBe(360_000);
  expect(() => configWith([], { RETAIN: "6M" })).toThrow(advice);
});

test.each([
  ["retain", "30", 30, true],
  ["retain", "86400", 86_400, true],
  ["grace", "30", 30, true],
  ["grace", "5000", 5000, false],
  ["retain", "30ms", 30, false],
  ["retain", "0", 0, false],
])("--%s %s is %i ms; with a warning: %s", (name, text, ms, isDoubted) => {
  const printed = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const emitted = vi.spyOn(process, "emitWarning").mockReturnValue();
  expect(configWith([`--${name}`, text])[name]).toBe(ms);
  expect(toConfig(serviceSchema, { [name]: text })[name]).toBe(ms);
  const warnings = isDoubted ? [expect.stringContaining(`--${name} ${text} has no unit`)] : [];
  for (const { mock } of [printed, emitted]) expect(mock.calls.map(([line]) => line)).toEqual(warnings);
});
