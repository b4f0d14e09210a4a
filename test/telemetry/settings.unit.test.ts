import { expect, test, vi } from "vitest";
import { parseTraceparent } from "#src/model/trace.js";
import { otlpTarget } from "#src/service/tracing/settings.js";
import { CALLER, TRACE, TRACEPARENT } from "../support/otlp.js";

test.each([
  [TRACEPARENT, TRACEPARENT],
  [`01-${TRACE}-${CALLER}-01-later`, TRACEPARENT],
  [`${TRACEPARENT}-later`, undefined],
  [`ff-${TRACE}-${CALLER}-01`, undefined],
  [`00-${"0".repeat(32)}-${CALLER}-01`, undefined],
  [`00-${TRACE}-${"0".repeat(16)}-01`, undefined],
  [TRACEPARENT.toUpperCase(), undefined],
  [`${TRACEPARENT}\n`, undefined],
  [`${TRACEPARENT}, ${TRACEPARENT}`, undefined],
])("the traceparent %j is read as %s", (given, read) => {
  expect(parseTraceparent(given)).toBe(read);
});

const ENDPOINT = { EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:1/otel/" };

test.each([
  [{}, undefined, false],
  [ENDPOINT, "http://127.0.0.1:1/otel/v1/traces", false],
  [{ ...ENDPOINT, EXPORTER_OTLP_TRACES_ENDPOINT: "http://127.0.0.1:2/t" }, "http://127.0.0.1:2/t", false],
  [{ ...ENDPOINT, SDK_DISABLED: "TRUE" }, undefined, false],
  [{ ...ENDPOINT, TRACES_EXPORTER: "none" }, undefined, false],
  [{ ...ENDPOINT, EXPORTER_OTLP_PROTOCOL: "grpc" }, undefined, true],
  [{ EXPORTER_OTLP_ENDPOINT: "127.0.0.1:1" }, undefined, true],
])("with the variables %j, spans go to %s; with a warning: %s", (variables, url, warns) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(`OTEL_${name}`, value);
  const log = vi.fn();
  expect(otlpTarget({ readsOtelVariables: true }, log)?.url).toBe(url);
  expect(log).toHaveBeenCalledTimes(Number(warns));
  expect(otlpTarget({}, log), "an embedded service").toBeUndefined();
});

test("an endpoint in the settings that is no URL is refused", () => {
  expect(() => otlpTarget({ otlpEndpoint: "127.0.0.1:1" }, vi.fn())).toThrow("must be a URL");
});
