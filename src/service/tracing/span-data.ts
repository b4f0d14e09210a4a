// Spans as plain data. Every thread posts its spans to the main thread, so that a process has one queue and one exporter,
// and a thread that is blocked or ended takes no finished span with it.
import { createTraceState, type SpanContext } from "@opentelemetry/api";
import type { ReadableSpan, SpanProcessor } from "@opentelemetry/sdk-trace-base";

const MAX_BATCH = 128;

type ContextData = Omit<SpanContext, "traceState"> & { traceState?: string };
type Link = ReadableSpan["links"][number];

export interface SpanData
  extends Omit<ReadableSpan, "spanContext" | "parentSpanContext" | "links" | "resource"> {
  context: ContextData;
  parent: ContextData | undefined;
  links: (Omit<Link, "context"> & { context: ContextData })[];
}

export type PostSpans = (spans: SpanData[]) => void;

function contextData({ traceId, spanId, traceFlags, isRemote, traceState }: SpanContext): ContextData {
  return { traceId, spanId, traceFlags, isRemote, traceState: traceState?.serialize() };
}

function toContext({ traceState, ...ids }: ContextData): SpanContext {
  return traceState ? { ...ids, traceState: createTraceState(traceState) } : ids;
}

function spanData(span: ReadableSpan): SpanData {
  const { name, kind, startTime, endTime, duration, ended, status, attributes, events } = span;
  const { instrumentationScope, droppedAttributesCount, droppedEventsCount, droppedLinksCount } = span;
  return {
    ...{ name, kind, startTime, endTime, duration, ended, status, attributes, events },
    ...{ instrumentationScope, droppedAttributesCount, droppedEventsCount, droppedLinksCount },
    context: contextData(span.spanContext()),
    parent: span.parentSpanContext && contextData(span.parentSpanContext),
    links: span.links.map((link) => ({ ...link, context: contextData(link.context) })),
  };
}

/** Gives the span as an exporter takes it. */
export function toSpan(
  { context, parent, links, ...fields }: SpanData,
  resource: ReadableSpan["resource"],
): ReadableSpan {
  const spanContext = toContext(context);
  return {
    ...fields,
    resource,
    spanContext: () => spanContext,
    parentSpanContext: parent && toContext(parent),
    links: links.map((link) => ({ ...link, context: toContext(link.context) })),
  };
}

/** Posts the spans that have ended, together, before the thread does anything else. */
export class PostingProcessor implements SpanProcessor {
  readonly #post: PostSpans;
  readonly #ended: SpanData[] = [];

  constructor(post: PostSpans) {
    this.#post = post;
  }

  onStart(): void {}

  onEnd(span: ReadableSpan): void {
    const count = this.#ended.push(spanData(span));
    if (count === 1) queueMicrotask(() => this.#flush());
    else if (count >= MAX_BATCH) this.#flush();
  }

  async forceFlush(): Promise<void> {
    this.#flush();
  }

  shutdown(): Promise<void> {
    return this.forceFlush();
  }

  #flush(spans = this.#ended.splice(0)): void {
    try {
      if (spans.length > 0) this.#post(spans);
    } catch {
      // An application's span may hold what cannot be cloned, such as a function for its name. Only that one is lost.
      if (spans.length > 1) for (const span of spans) this.#flush([span]);
    }
  }
}
