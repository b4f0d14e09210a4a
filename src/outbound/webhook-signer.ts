// The Standard Webhooks scheme: https://www.standardwebhooks.com
import { createHmac } from "node:crypto";
import { StepwellError } from "../model/errors.js";

const SECRET = /^whsec_([A-Za-z\d+/]{2,}={0,2})$/;

function keyOf(secret: string): Buffer {
  const base64 = SECRET.exec(secret)?.[1];
  if (base64) return Buffer.from(base64, "base64");
  throw new StepwellError(
    "invalid_config",
    '--webhook-secret must be "whsec_" and a key in base64; make one with: echo whsec_$(openssl rand -base64 32)',
  );
}

export class WebhookSigner {
  readonly #keys: Buffer[];

  /** Several secrets, with commas between them, give a signature each, so that one can replace another. */
  constructor(secrets: string | undefined) {
    this.#keys = secrets?.split(",").map((secret) => keyOf(secret.trim())) ?? [];
  }

  headers(id: string, now: number, body: string): Record<string, string> {
    const timestamp = String(Math.floor(now / 1000));
    const signatures = this.#keys.map(
      (key) => `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.`).update(body).digest("base64")}`,
    );
    const unsigned = { "webhook-id": id, "webhook-timestamp": timestamp };
    return signatures.length === 0 ? unsigned : { ...unsigned, "webhook-signature": signatures.join(" ") };
  }
}
