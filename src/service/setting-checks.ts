// Finds settings that are valid, but unlikely to be what was meant.
import { quote, StepwellError } from "../model/errors.js";
import { type Duration, parseDuration } from "../model/time.js";
import { SETTINGS, type ServiceConfig, type Setting } from "./config.js";

/** The shortest key that Standard Webhooks recommends. */
const MIN_SECRET_BYTES = 24;

/** Gives a warning if a duration's unit seems to have been forgotten. Throws for a retention that may be in months. */
export function checkDuration(setting: Setting, given: Duration): string | undefined {
  const [flag] = setting.flag.split(" ");
  const isRetention = setting === SETTINGS.retain;
  const text = String(given).trim();
  // After hours, or in ISO 8601, an M is plainly minutes.
  const months = /^([\d.]+) *M(?![a-zA-Z])/.exec(text)?.[1];
  if (isRetention && months) {
    const message =
      `${flag} ${quote(text)} would keep finished jobs for minutes, not months. ` +
      `Write ${Number(months) * 30}d for months, or ${months}m for minutes.`;
    throw new StepwellError("invalid_config", message);
  }
  const ms = parseDuration(given);
  if (ms === 0 || !/^[\d.]+$/.test(text)) return undefined;
  // In code a number is the usual way to give milliseconds, so only a retention of under a second is doubted.
  const isDoubtful = typeof given === "number" ? isRetention && ms < 1000 : isRetention || ms < 1000;
  if (!isDoubtful) return undefined;
  return `${flag} ${text} has no unit, so it means ${text} milliseconds. Add one, as in ${text}ms, ${text}s or ${text}d.`;
}

/** Gives a warning if a webhook secret is short enough to be guessed from one signed request. */
export function checkWebhookSecret({ webhookSecret }: ServiceConfig): string | undefined {
  const keys = webhookSecret?.split(",").map((secret) => secret.trim().replace("whsec_", "")) ?? [];
  if (keys.every((key) => Buffer.from(key, "base64").length >= MIN_SECRET_BYTES)) return undefined;
  return (
    `A webhook signing key has under ${MIN_SECRET_BYTES} bytes, so its signatures may be forged. ` +
    "Make one with: echo whsec_$(openssl rand -base64 32)"
  );
}
