// Reads the command's STEPWELL_ variables.
import type { Option } from "commander";

/** Left empty by mistake, these must stop the start. Taken for unset, they would leave the service unguarded. */
const SECRETS = ["STEPWELL_TOKEN", "STEPWELL_READ_TOKEN", "STEPWELL_WEBHOOK_SECRET"];

/** Gives a variable's value, or undefined if it counts as unset. */
export function readVariable(name: string): string | undefined {
  const value = process.env[name];
  if (value === undefined || SECRETS.includes(name)) return value;
  // Kubernetes sets STEPWELL_PORT so in every pod, if a Service is named stepwell.
  const isServiceLink = name.endsWith("_PORT") && /^(tcp|udp|sctp):\/\//.test(value);
  return value.trim() === "" || isServiceLink ? undefined : value;
}

/** Lets a variable stand in for a flag, unless it has a value that counts as unset. */
export function withVariable(option: Option, name: string): Option {
  return readVariable(name) === process.env[name] ? option.env(name) : option;
}
