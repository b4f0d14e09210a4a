import type { StreamEntry } from "../../client/index.js";
import { textOf } from "../../client/transcript.js";
import { preview } from "../format.js";

/** About so many characters are kept, and the oldest are dropped beyond that. */
const KEPT_LENGTH = 200_000;
const MAX_BLOCKS = 200;
/** What an entry costs to read, beside its chunk. */
const ENTRY_LENGTH = 100;
/** The AI SDK's chunks that only frame its text. */
const FRAMING = /^(text-start|text-end|start|finish|start-step|finish-step)$/;

/** What one task has written. A chunk that is not text is a line of JSON. */
export interface Block {
  step: string;
  name: string;
  text: string;
}

/** The latest part of a job's stream, as a block of text for each task. */
export class StreamText {
  lastSeq = 0;
  readLength = 0;
  resets = 0;
  hasEnded = false;
  /** Whether earlier text has been dropped for room. */
  isCut = false;
  readonly #blocks = new Map<string, Block>();
  /** The tasks whose last chunk was text that did not end its line. */
  readonly #inMidLine = new WeakSet<Block>();
  #length = 0;

  /** In the order of their first chunks. */
  get blocks(): Block[] {
    return [...this.#blocks.values()];
  }

  /** Takes the stream's next entry. */
  add(entry: StreamEntry): void {
    this.lastSeq = entry.seq;
    this.readLength += ENTRY_LENGTH;
    if ("end" in entry) this.hasEnded = true;
    else if ("reset" in entry) {
      this.resets++;
      this.#remove(entry.step);
    } else this.#append(entry);
  }

  #append({ step, name, chunk }: Omit<Block, "text"> & { chunk: unknown }): void {
    const text = textOf(chunk);
    this.readLength += (text ?? JSON.stringify(chunk)).length;
    if (text === "" || FRAMING.test(String(Object(chunk).type))) return;
    const block = this.#blocks.get(step) ?? { step, name, text: "" };
    const added = text ?? `${this.#inMidLine.has(block) ? "\n" : ""}${preview(chunk) || "null"}\n`;
    if (added.endsWith("\n")) this.#inMidLine.delete(block);
    else this.#inMidLine.add(block);
    block.text += added;
    this.#blocks.set(step, block);
    this.#length += added.length;
    if (this.#length > 2 * KEPT_LENGTH || this.#blocks.size > MAX_BLOCKS) this.#cut();
  }

  #cut(): void {
    this.isCut = true;
    for (const block of this.#blocks.values()) {
      const excess = Math.max(this.#length - KEPT_LENGTH, 0);
      if (excess >= block.text.length || this.#blocks.size > MAX_BLOCKS) this.#remove(block.step);
      else {
        block.text = block.text.slice(excess);
        this.#length -= excess;
        return;
      }
    }
  }

  #remove(step: string): void {
    this.#length -= this.#blocks.get(step)?.text.length ?? 0;
    this.#blocks.delete(step);
  }
}
