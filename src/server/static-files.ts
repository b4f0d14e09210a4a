import { createHash } from "node:crypto";
import { readFile, stat } from "node:fs/promises";

export interface StaticFile {
  body: Buffer;
  etag: string;
}

const files = new Map<string, { modifiedAt: number; file: Promise<StaticFile> }>();

/** Gives one of the service's own files. All responses share one copy, which is read again when the file changes. */
export async function readStaticFile(url: URL): Promise<StaticFile> {
  const modifiedAt = (await stat(url)).mtimeMs;
  const known = files.get(url.href);
  if (known?.modifiedAt === modifiedAt) return known.file;
  const file = readFile(url).then((body) => ({
    body,
    etag: `"${createHash("sha256").update(body).digest("base64url")}"`,
  }));
  files.set(url.href, { modifiedAt, file });
  file.catch(() => files.delete(url.href));
  return file;
}
