import { messageOf } from "../../model/errors.js";
import type { Delivery } from "../../model/webhook.js";
import { OutboundClient } from "../../outbound/outbound-client.js";
import { WebhookSigner } from "../../outbound/webhook-signer.js";
import type { Clock } from "../../platform/clock.js";

const TIMEOUT_MS = 15_000;

export interface WebhookSettings {
  allowHosts: readonly string[];
  secret?: string;
}

export type DeliveryOutcome =
  { isDelivered: true } | { isDelivered: false; reason: string; status?: number; retryAfter?: string };

export interface DeliveryAttempt {
  readonly delivery: Delivery;
  /** Set when it is over. */
  outcome?: DeliveryOutcome;
}

/** Sends webhook requests, outside any commit. It outlasts a `NodeSession`, so a failed commit loses no outcome. */
export class WebhookSender {
  /** By job id. An attempt stays here until its outcome is stored. */
  readonly attempts = new Map<string, DeliveryAttempt>();
  readonly #client: OutboundClient;
  readonly #signer: WebhookSigner;
  readonly #clock: Clock;
  readonly #onOutcome: () => void;

  constructor(settings: WebhookSettings | undefined, clock: Clock, onOutcome: () => void) {
    this.#client = new OutboundClient(settings?.allowHosts ?? []);
    this.#signer = new WebhookSigner(settings?.secret);
    this.#clock = clock;
    this.#onOutcome = onOutcome;
  }

  /** Starts one attempt. When that is over, its outcome is in `attempts` and `onOutcome` is called. */
  send(jobId: string, delivery: Delivery, body: string): void {
    const attempt: DeliveryAttempt = { delivery };
    this.attempts.set(jobId, attempt);
    void this.#post(jobId, delivery.url, body).then((outcome) => {
      attempt.outcome = outcome;
      this.#onOutcome();
    });
  }

  /** Aborts the attempts in flight. They are made again when their claims expire. */
  close(): Promise<void> {
    return this.#client.close();
  }

  async #post(jobId: string, url: string, body: string): Promise<DeliveryOutcome> {
    try {
      const { status, headers } = await this.#client.request({
        method: "POST",
        url,
        headers: {
          "content-type": "application/json",
          ...this.#signer.headers(`msg_${jobId}`, this.#clock.now(), body),
        },
        body,
        timeoutMs: TIMEOUT_MS,
        headersOnly: true,
      });
      if (status >= 200 && status < 300) return { isDelivered: true };
      const reason = `The receiver answered ${status}${status < 400 ? "; a redirect is not followed" : ""}.`;
      return { isDelivered: false, reason, status, retryAfter: headers["retry-after"] };
    } catch (error) {
      return { isDelivered: false, reason: messageOf(error) };
    }
  }
}
