import { setTimeout as sleep } from "node:timers/promises";
import { type ExportResult, ExportResultCode, getNumberFromEnv } from "@opentelemetry/core";
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from "@opentelemetry/resources";
import { BatchSpanProcessor, type SpanExporter } from "@opentelemetry/sdk-trace-base";
import { messageOf } from "../../model/errors.js";
import type { Log } from "../../platform/log.js";
import type { OtlpTarget } from "./settings.js";
import { type SpanData, toSpan } from "./span-data.js";

/** Four times the SDK's default, since one commit can end a thousand jobs. */
const MAX_QUEUED_SPANS = 8192;
const FLUSH_LIMIT_MS = 3000;

/** Sends the spans of all threads to the collector, in batches. Beyond a fixed number that wait, it drops new ones. */
export class SpanSender {
  readonly counts = { exported: 0, dropped: 0 };
  readonly #resource = defaultResource()
    .merge(resourceFromAttributes({ "service.name": "stepwell" }))
    .merge(detectResources({ detectors: [envDetector] }));
  readonly #maxQueued = getNumberFromEnv("OTEL_BSP_MAX_QUEUE_SIZE") ?? MAX_QUEUED_SPANS;
  readonly #processor: BatchSpanProcessor;
  readonly #log: Log;
  #queued = 0;
  #isFailing = false;

  static async open({ url, protocol }: OtlpTarget, log: Log): Promise<SpanSender> {
    const { OTLPTraceExporter } = await (protocol === "http/json"
      ? import("@opentelemetry/exporter-trace-otlp-http")
      : import("@opentelemetry/exporter-trace-otlp-proto"));
    return new SpanSender(new OTLPTraceExporter({ url }), log);
  }

  private constructor(exporter: SpanExporter, log: Log) {
    this.#log = log;
    const counting: SpanExporter = {
      export: (spans, done) => {
        this.#queued -= spans.length;
        // The exporter throws for a span that it cannot encode.
        void new Promise<ExportResult>((resolve) => exporter.export(spans, resolve))
          .catch((error: Error) => ({ code: ExportResultCode.FAILED, error }))
          .then(({ code, error }) => {
            this.#onResult(spans.length, code === ExportResultCode.SUCCESS, error);
            // As a success, or the last flush would end at its first failure, with other batches under way.
            done({ code: ExportResultCode.SUCCESS });
          });
      },
      shutdown: () => exporter.shutdown(),
    };
    this.#processor = new BatchSpanProcessor(counting, { maxQueueSize: this.#maxQueued });
  }

  /** Queues spans that a thread has posted. */
  readonly add = (spans: SpanData[]): void => {
    for (const span of spans) {
      if (this.#queued >= this.#maxQueued) this.counts.dropped++;
      else {
        this.#queued++;
        this.#processor.onEnd(toSpan(span, this.#resource));
      }
    }
  };

  /** Sends what is queued. It waits only so long for a collector that does not respond. */
  async close(): Promise<void> {
    const flushed = this.#processor.shutdown().then(
      () => true,
      () => false,
    );
    if (!(await Promise.race([flushed, sleep(FLUSH_LIMIT_MS, false, { ref: false })])))
      this.#log("warn", "The last spans could not be exported in time, and are dropped");
  }

  #onResult(count: number, isExported: boolean, error: unknown): void {
    this.counts[isExported ? "exported" : "dropped"] += count;
    if (isExported && this.#isFailing) this.#log("info", "Spans are exported again");
    if (!isExported && !this.#isFailing) {
      const reason = messageOf(error) || Reflect.get(Object(error), "code");
      this.#log("warn", "Spans cannot be exported, and are dropped until they can", { reason });
    }
    this.#isFailing = !isExported;
  }
}
