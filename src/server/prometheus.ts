// Prometheus's text format.
import { BUCKET_BOUNDS, BucketHistogram } from "../platform/bucket-histogram.js";

type Labels = Record<string, string | number>;

export interface Sample {
  value: number;
  labels?: Labels;
  suffix?: string;
}

export type Family = [
  name: string,
  type: "counter" | "gauge" | "summary" | "histogram",
  help: string,
  samples: Sample[],
];

export const toSeconds = (ms: number): number => Math.round(ms * 1000) / 1e6;

/** Gives the samples of one series of a histogram, which is the sum of these. */
export function histogramSamples(labels: Labels, ...histograms: BucketHistogram[]): Sample[] {
  const { counts, seconds } = BucketHistogram.total(histograms);
  return [
    ...counts.map((value, index) => ({
      suffix: "_bucket",
      labels: { ...labels, le: BUCKET_BOUNDS[index] ?? "+Inf" },
      value,
    })),
    { suffix: "_sum", labels, value: toSeconds(seconds * 1000) },
    { suffix: "_count", labels, value: counts.at(-1) ?? 0 },
  ];
}

function formatLabels(labels: Sample["labels"] = {}): string {
  const pairs = Object.entries(labels).map(
    ([name, value]) => `${name}="${String(value).replace(/[\\"]/g, "\\$&").replaceAll("\n", "\\n")}"`,
  );
  return pairs.length > 0 ? `{${pairs.join()}}` : "";
}

export function formatFamily(prefix: string, [name, type, help, samples]: Family): string {
  const full = prefix + name;
  const lines = samples.map(
    ({ suffix = "", labels, value }) => `${full}${suffix}${formatLabels(labels)} ${value}\n`,
  );
  return `# HELP ${full} ${help}\n# TYPE ${full} ${type}\n${lines.join("")}`;
}
