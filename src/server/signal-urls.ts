// Finds the job that a signal URL leads to, and makes the page that a person sees there.
import { createHash } from "node:crypto";
import { StepwellError } from "../model/errors.js";
import { parseEvents, type StepData } from "../model/event.js";
import { isFinal } from "../model/job.js";
import type { SignalUrlData } from "../model/token.js";
import { jsonOf } from "../model/value.js";
import type { StoreReader } from "../store/reader.js";

/** Whether the job has stored, or has kept from an earlier one, the step that made the URL. */
async function hasStep(reader: StoreReader, jobId: string, stepId: string): Promise<boolean> {
  for (let after = 0; ; ) {
    const slice = await reader.events(jobId, after);
    if (!slice || after >= slice.lastSeq) return false;
    for (const { seq, event, data } of parseEvents(slice.lines)) {
      after = seq;
      if ((event !== "step" && event !== "began") || !data.includes(stepId)) continue;
      const { kind, result }: StepData = JSON.parse(jsonOf(data));
      if (kind === "signalUrl" && (result as SignalUrlData | undefined)?.id === stepId) return true;
    }
  }
}

/**
 * Gives the job that made the URL, or the last of its retries that have kept the step. One that took the step anew has
 * a URL of its own, and must not get the answer to an earlier question.
 */
export async function jobOfSignalUrl(reader: StoreReader, firstId: string, stepId: string): Promise<string> {
  let found: string | undefined;
  for (let id: string | null = firstId; id !== null; ) {
    const row = await reader.job(id);
    if (!row) break;
    // A child's retry may still wait for its journal, or have ended while it did.
    if (await hasStep(reader, id, stepId)) found = id;
    else if (row.options?.awaitedJob === undefined) break;
    id = isFinal(row.state) ? row.retriedAs : null;
  }
  if (found === undefined) throw new StepwellError("not_found", "The job that this link was for is gone.");
  return found;
}

const STYLE =
  ":root{color-scheme:light dark;font:17px/1.5 system-ui,sans-serif}" +
  "main{max-width:28rem;margin:18vh auto 0;padding:0 1.5rem;text-align:center;overflow-wrap:anywhere}" +
  "h1{font-size:1.4rem}" +
  "button{font:inherit;padding:.6rem 2rem;border:0;border-radius:.4rem;background:#1d5fd1;color:#fff;cursor:pointer}";

export const PAGE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy":
    `default-src 'none'; style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'; ` +
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "x-robots-tag": "noindex",
  // The address is the credential.
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

const escapeHtml = (text: string): string => text.replace(/[&<>"']/g, (each) => `&#${each.charCodeAt(0)};`);

/** Gives a page with a heading and a sentence. Its button, if it has one, posts to the page's own address. */
export function signalPage(heading: string, text: string, button?: string): string {
  const form =
    button === undefined ? "" : `<form method="post"><button>${escapeHtml(button)}</button></form>`;
  return (
    '<!doctype html><html lang="en"><meta charset="utf-8">' +
    '<meta name="viewport" content="width=device-width,initial-scale=1">' +
    `<title>${escapeHtml(heading)}</title><style>${STYLE}</style>` +
    `<main><h1>${escapeHtml(heading)}</h1><p>${escapeHtml(text)}</p>${form}</main></html>`
  );
}
