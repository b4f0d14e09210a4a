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
