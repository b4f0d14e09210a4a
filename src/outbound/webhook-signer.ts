// Signs webhook deliveries by the Standard Webhooks scheme: https://www.standardwebhooks.com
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

  /** Each of several comma-separated secrets gives a signature, so that a secret can be rotated. */
  constructor(secrets: string | undefined) {
    this.#keys = secrets?.split(",").map((secret) => keyOf(secret.trim())) ?? [];
  }

  /** The `webhook-*` headers of one delivery at `now`, in epoch milliseconds. With no secret there is no signature. */
  headers(id: string, now: number, body: string): Record<string, string> {
    const timestamp = String(Math.floor(now / 1000));
    const signatures = this.#keys.map(
      (key) => `v1,${createHmac("sha256", key).update(`${id}.${timestamp}.`).update(body).digest("base64")}`,
    );
    const unsigned = { "webhook-id": id, "webhook-timestamp": timestamp };
    return signatures.length === 0 ? unsigned : { ...unsigned, "webhook-signature": signatures.join(" ") };
  }
}
