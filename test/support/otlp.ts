import { startReceiver } from "./receiver.js";

export const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";
export const CALLER = "00f067aa0ba902b7";
export const TRACEPARENT = `00-${TRACE}-${CALLER}-01`;

/** An OTLP/HTTP receiver on loopback, and the variables that make a service send it JSON. */
export async function startCollector() {
  const receiver = await startReceiver((_request, response) => response.end("{}"));
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
  };
  const spans = () =>
    receiver.requests
      .flatMap(({ body }) => JSON.parse(body).resourceSpans)
      .flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans));
  return Object.assign(receiver, { env, spans });
}

/** Gives, in order, each span's name after those of its ancestors. A parent that is not among them is shown as its id. */
export function pathsOf(spans) {
  const pathOf = ({ name, parentSpanId }) => {
    const parent = spans.find(({ spanId }) => spanId === parentSpanId);
    return parentSpanId ? `${parent ? pathOf(parent) : parentSpanId} > ${name}` : name;
  };
  return spans.map(pathOf).sort();
}

/** The paths of the spans of the fixture's job `order`, with these for further attempts at its last step. */
export const orderPaths = (...more) =>
  [
    "",
    "charge",
    "charge",
    "charge > own",
    "context",
    "context > read",
    "render",
    "render > own on pool",
    "ship",
    ...more,
  ].map((path) => [CALLER, "order", path].filter(Boolean).join(" > "));
