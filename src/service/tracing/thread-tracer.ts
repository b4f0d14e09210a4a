// Makes a thread's spans.
//
// A job may last for months, and end on another node, so no object can stand for its span meanwhile. Instead its ids are
// a hash of the job's id, which any thread can work out, and the span is made whole when the job ends. A remote attempt's
// come from its ticket's id in the same way. The SDK's samplers look only at the parent and the trace's id, so every
// thread also comes to the same decision.
import { createHash } from "node:crypto";
import {
  type Attributes,
  type Context,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  SpanKind,
  type SpanOptions,
  SpanStatusCode,
  type Tracer,
  trace,
} from "@opentelemetry/api";
import { BasicTracerProvider, RandomIdGenerator } from "@opentelemetry/sdk-trace-base";
import type { EngineTracer, RemoteEnd } from "../../engine/telemetry.js";
import type { JobRow, Submission } from "../../model/job.js";
import { encodeError, type StoredError } from "../../model/stored-error.js";
import type { Ticket } from "../../model/ticket.js";
import type { TracedJob } from "../../model/trace.js";
import type { MergeReason } from "../../model/unique.js";
import { decodeValue, type Encoded } from "../../model/value.js";
import type { AttemptSpan, TaskTracer } from "../../runner/task-tracer.js";
import { offerToApplication, withContext } from "./application.js";
import { PostingProcessor, type PostSpans } from "./span-data.js";

/** Errors' texts are cut to this, so that a full queue of spans stays small. */
const MAX_TEXT_LENGTH = 2048;

type Ids = Pick<SpanContext, "traceId" | "spanId">;

function idsOf(id: string): Ids {
  const hash = createHash("sha256").update(id).digest("hex");
  return { traceId: hash.slice(0, 32), spanId: hash.slice(32, 48) };
}

function toTraceparent({ traceId, spanId, traceFlags }: SpanContext): string {
  return `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, "0")}`;
}

function fromTraceparent(traceparent: string): SpanContext {
  const [, traceId = "", spanId = "", flags = ""] = traceparent.split("-");
  return { traceId, spanId, traceFlags: Number.parseInt(flags, 16), isRemote: true };
}

const below = (parent: SpanContext): Context => trace.setSpanContext(ROOT_CONTEXT, parent);

const contextOf = (traceparent: string | undefined): Context =>
  traceparent === undefined ? ROOT_CONTEXT : below(fromTraceparent(traceparent));

const jobAttributes = ({ id, type }: TracedJob): Attributes => ({
  "stepwell.job.id": id,
  "stepwell.job.type": type,
});

const stepAttributes = (kind: string, attempt: number): Attributes => ({
  "stepwell.step.kind": kind,
  "stepwell.step.attempt": attempt,
});

function markFailed(span: Span, error: Encoded, time?: Date): void {
  if (!span.isRecording()) return;
  const { name, message, stack } = decodeValue(error) as Partial<StoredError>;
  const exception = {
    name: name?.slice(0, MAX_TEXT_LENGTH) ?? "Error",
    message: message?.slice(0, MAX_TEXT_LENGTH),
    stack: stack?.slice(0, MAX_TEXT_LENGTH),
  };
  span.setStatus({ code: SpanStatusCode.ERROR, message: exception.message });
  span.setAttribute("error.type", exception.name);
  span.recordException(exception, time);
}

/** One thread's OpenTelemetry SDK. Its sampler and its limits are those that the `OTEL_…` variables name. */
export class ThreadTracer implements EngineTracer, TaskTracer {
  readonly #provider: BasicTracerProvider;
  readonly #tracer: Tracer;
  readonly #jobContexts = new WeakMap<TracedJob, Context>();
  /** Set while a span is started whose ids are given. */
  #ids: Ids | undefined;

  constructor(post: PostSpans) {
    const random = new RandomIdGenerator();
    this.#provider = new BasicTracerProvider({
      spanProcessors: [new PostingProcessor(post)],
      idGenerator: {
        generateTraceId: () => this.#ids?.traceId ?? random.generateTraceId(),
        generateSpanId: () => this.#ids?.spanId ?? random.generateSpanId(),
      },
    });
    this.#tracer = this.#provider.getTracer("stepwell");
  }

  /** Lets the application make spans on this thread. Call it once the modules that may register an SDK have loaded. */
  offerToApplication(): void {
    offerToApplication(this.#provider);
  }

  /** Calls `work` with a span of another thread active. */
  within<Result>(traceparent: string, work: () => Result): Result {
    return withContext(below({ ...fromTraceparent(traceparent), isRemote: false }), work);
  }

  traceparentOf(job: TracedJob, ticketId?: string): string {
    const context = this.#startJob(job).spanContext();
    return toTraceparent(ticketId === undefined ? context : { ...context, spanId: idsOf(ticketId).spanId });
  }

  jobEnded(row: JobRow, outcome: Encoded): void {
    const { state, key, options, createdAt, startedAt, finishedAt } = row;
    const attributes = {
      ...jobAttributes(row),
      "stepwell.job.key": key ?? undefined,
      "stepwell.job.tags": options?.tags,
      "stepwell.job.retry_of": options?.retryOf,
      "stepwell.outcome": state,
    };
    const span = this.#startJob(row, { attributes, startTime: new Date(createdAt) });
    const end = new Date(finishedAt ?? createdAt);
    if (startedAt !== null) span.addEvent("started", new Date(startedAt));
    if (state === "failed") markFailed(span, outcome, end);
    span.end(end);
  }

  merged({ type, options }: Submission, into: TracedJob, reason: MergeReason): void {
    const attributes = { ...jobAttributes(into), "stepwell.merge.reason": reason };
    const links = [{ context: this.#startJob(into).spanContext() }];
    this.#tracer.startSpan(`${type} (merged)`, { attributes, links }, contextOf(options?.traceparent)).end();
  }

  remoteEnded(
    { id, jobId, name, attempt, remote, claim, traceparent }: Ticket,
    end: RemoteEnd,
    now: number,
  ): void {
    const ids = idsOf(id);
    const own = traceparent === undefined ? undefined : fromTraceparent(traceparent);
    // Otherwise it was queued while tracing was off.
    if (own?.spanId !== ids.spanId) return;
    const error = typeof end === "object" && "error" in end ? end.error : undefined;
    const attributes = {
      "stepwell.job.id": jobId,
      ...stepAttributes("remoteTask", attempt),
      "stepwell.queue": remote?.queue,
      "stepwell.worker": claim?.worker ?? undefined,
      "stepwell.outcome": end === "cancelled" ? "aborted" : error === undefined ? "succeeded" : "failed",
    };
    const parent = below({ ...own, spanId: idsOf(jobId).spanId, isRemote: false });
    const options = { kind: SpanKind.CLIENT, attributes, startTime: new Date(claim?.at ?? now) };
    const span = this.#start(name, options, parent, ids);
    if (error !== undefined) markFailed(span, error, new Date(now));
    span.end(new Date(now));
  }

  startAttempt(job: TracedJob, { name, kind }: { name: string; kind: string }, attempt: number): AttemptSpan {
    const attributes = { ...jobAttributes(job), ...stepAttributes(kind, attempt) };
    const parent = this.#jobContexts.get(job) ?? below(this.#startJob(job).spanContext());
    this.#jobContexts.set(job, parent);
    const span = this.#tracer.startSpan(name, { attributes }, parent);
    return {
      traceparent: toTraceparent(span.spanContext()),
      within: (work) => withContext(trace.setSpan(ROOT_CONTEXT, span), work),
      end(how) {
        if (!span.isRecording()) return;
        if (typeof how === "object") markFailed(span, encodeError(how.error));
        span.setAttribute("stepwell.outcome", typeof how === "object" ? "failed" : how).end();
      },
    };
  }

  /** A span that is never ended is never sent, so this also serves to learn the ids and the sampler's decision. */
  #startJob(job: TracedJob, options?: SpanOptions): Span {
    const parent = contextOf(job.options?.traceparent);
    return this.#start(job.type, { kind: SpanKind.CONSUMER, ...options }, parent, idsOf(job.id));
  }

  #start(name: string, options: SpanOptions, parent: Context, ids: Ids): Span {
    this.#ids = ids;
    const span = this.#tracer.startSpan(name, options, parent);
    this.#ids = undefined;
    return span;
  }
}
