// Decodes a body's bytes to text. What the bytes show of their own encoding takes precedence over the header.
import { isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { quote, StepwellError } from "../../model/errors.js";
import { placeOf } from "./place.js";

const CHUNK_BYTES = 4096;

function refuse(message: string): never {
  throw new StepwellError("invalid_body", message);
}

/** Detects the encoding from a byte-order mark, or from the zero bytes of an ASCII first character, as JSON has. */
export function markedEncoding(bytes: Buffer): string | undefined {
  const [first, second, third, fourth] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) return "utf-8";
  const isLittleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  if (isLittleEndian ? third === 0 && fourth === 0 : first === 0 && second === 0)
    refuse("The body is UTF-32, or not text at all; send it as UTF-8.");
  if (isLittleEndian) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : undefined;
}

/** Gives the charset that a `Content-Type` names, or UTF-8 if it names none. */
export function declaredEncoding(contentType: string | undefined): string {
  const label = contentType?.includes(";") && /;\s*charset\s*=\s*["']?([\w.:-]+)/i.exec(contentType)?.[1];
  // To a `TextDecoder`, ASCII is Windows-1252, which would misread the UTF-8 that is often sent under that name.
  return !label || /^(utf-?8|(us-)?ascii)$/i.test(label) ? "utf-8" : label;
}

function decoderFor(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch {
    return refuse(`The Content-Type names the charset ${quote(encoding)}, which is unknown; send UTF-8.`);
  }
}

/** Decodes `step` bytes at a time, from the offset `from` on, for as long as they are valid. */
function validStart(
  bytes: Buffer,
  encoding: string,
  from: number,
  step: number,
): { text: string; end: number } {
  const decoder = decoderFor(encoding);
  let text = decoder.decode(bytes.subarray(0, from), { stream: true });
  let end = from;
  try {
    for (; end < bytes.length; end += step)
      text += decoder.decode(bytes.subarray(end, end + step), { stream: true });
  } catch {
    // `end` is where the step that failed began.
  }
  return { text, end };
}

/** Gives the text without any byte-order mark. Throws, naming the place, if the bytes are invalid in their encoding. */
export function decodeText(bytes: Buffer, contentType?: string): string {
  const marked = markedEncoding(bytes);
  const encoding = marked ?? declaredEncoding(contentType);
  if (encoding === "utf-8" && isUtf8(bytes)) return bytes.toString("utf8", marked ? 3 : 0);

  const decoder = decoderFor(encoding);
  try {
    // As a stream, because some releases of Node otherwise read Windows-1252 as Latin-1, and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const { text } = validStart(bytes, encoding, validStart(bytes, encoding, 0, CHUNK_BYTES).end, 1);
    return refuse(
      `The body is not valid ${decoder.encoding.toUpperCase()} at ${placeOf(text, text.length)}. Save it as UTF-8, ` +
        "or name its encoding, as in `Content-Type: application/json; charset=windows-1252`.",
    );
  }
}
