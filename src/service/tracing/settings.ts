// Decides whether tracing is on, and loads the SDK only then. Nothing else in this folder may be imported but as a type.
import { StepwellError } from "../../model/errors.js";
import type { Log } from "../../platform/log.js";
import type { ServiceConfig } from "../config.js";
import type { PostSpans } from "./span-data.js";
import type { SpanSender } from "./span-sender.js";
import type { ThreadTracer } from "./thread-tracer.js";

export interface OtlpTarget {
  url: string;
  protocol: "http/protobuf" | "http/json";
}

const isHttpUrl = (text: string): boolean => /^https?:\/\//i.test(text) && URL.canParse(text);

const tracesUrl = (endpoint: string): string => `${endpoint.replace(/\/$/, "")}/v1/traces`;

const variable = (name: string): string | undefined => process.env[name]?.trim() || undefined;

/** Gives the URL that OpenTelemetry's variables name for traces, unless they turn tracing off. */
function urlOfVariables(): string | undefined {
  const exporters = variable("OTEL_TRACES_EXPORTER")?.split(/\s*,\s*/) ?? ["otlp"];
  if (variable("OTEL_SDK_DISABLED")?.toLowerCase() === "true" || !exporters.includes("otlp"))
    return undefined;
  const endpoint = variable("OTEL_EXPORTER_OTLP_ENDPOINT");
  return variable("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT") ?? (endpoint && tracesUrl(endpoint));
}

/**
 * Gives where spans go, or undefined if tracing is off. Variables that it cannot follow are no reason to refuse the start,
 * since they may be meant for the application's own SDK.
 */
export function otlpTarget(
  { otlpEndpoint, readsOtelVariables }: ServiceConfig,
  log: Log,
): OtlpTarget | undefined {
  const named = variable("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL") ?? variable("OTEL_EXPORTER_OTLP_PROTOCOL");
  const protocol = named === "http/json" ? named : "http/protobuf";
  if (otlpEndpoint) {
    if (isHttpUrl(otlpEndpoint)) return { url: tracesUrl(otlpEndpoint), protocol };
    throw new StepwellError(
      "invalid_config",
      "--otlp-endpoint must be a URL, such as http://collector:4318.",
    );
  }
  const url = readsOtelVariables ? urlOfVariables() : undefined;
  if (url === undefined) return undefined;
  if (isHttpUrl(url) && (named ?? protocol) === protocol) return { url, protocol };
  log(
    "warn",
    "Tracing is off: it needs an http:// or https:// OTLP endpoint, and http/protobuf or http/json",
    {
      protocol: named,
    },
  );
  return undefined;
}

/** On the main thread: gives what sends spans to the collector, if tracing is on. */
export async function openSpanSender(config: ServiceConfig, log: Log): Promise<SpanSender | undefined> {
  const target = otlpTarget(config, log);
  return target && (await import("./span-sender.js")).SpanSender.open(target, log);
}

/** On any other thread: loads the SDK, and gives the thread's tracer. */
export async function openThreadTracer(post: PostSpans): Promise<ThreadTracer> {
  return new (await import("./thread-tracer.js")).ThreadTracer(post);
}
