// A job's webhook: the schema of its URL, and the stored record of its delivery.
import { z } from "zod";
import { limits } from "./limits.js";

function isWebUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}

export const webhookSchema = z
  .string()
  .trim()
  .max(limits.webhookLength, { error: `must be ${limits.webhookLength} characters at most`, abort: true })
  .refine(isWebUrl, "must be an http:// or https:// URL")
  .describe("A URL that is sent the finished job, as a POST.");

/** A webhook that is yet to be delivered, as it is stored under its job's id. */
export interface Delivery {
  url: string;
  /** When the job ended. */
  since: number;
  failures: number;
  /** The length of its body, which is stored apart so that an attempt need not write it again. */
  length: number;
}
