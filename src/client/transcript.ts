import type { FinalState } from "../model/job.js";
import type { StreamEntry } from "../model/wire.js";

export type ChunkEntry<Chunk = unknown> = Extract<StreamEntry<Chunk>, { chunk: unknown }>;

/** What stands of a stream so far: its chunks, without those that a reset has made void. */
export class Transcript<Chunk = unknown> {
  entries: ChunkEntry<Chunk>[] = [];
  /** The job's final state, once the stream has ended. */
  end: FinalState | undefined;

  /** Takes the stream's next entry. */
  add(entry: StreamEntry<Chunk>): void {
    if ("end" in entry) this.end = entry.end;
    else if ("reset" in entry) this.entries = this.entries.filter(({ step }) => step !== entry.step);
    else this.entries.push(entry);
  }

  /** The chunks, in order. */
  get chunks(): Chunk[] {
    return this.entries.map(({ chunk }) => chunk);
  }

  /** The text of all the chunks, joined. */
  get text(): string {
    return this.entries.map(({ chunk }) => textOf(chunk) ?? "").join("");
  }
}

/** Gives the text of a chunk that is a string, or a `text-delta` of the AI SDK. */
export function textOf(chunk: unknown): string | undefined {
  if (typeof chunk === "string") return chunk;
  const { type, delta } = Object(chunk);
  return type === "text-delta" && typeof delta === "string" ? delta : undefined;
}
