// Turns the table of settings into the flags and variables of `serve` and `dev`.
import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { messageOf, StepwellError } from "../model/errors.js";
import { formatDuration, parseDuration } from "../model/time.js";
import { buildConfig, SETTINGS, type ServiceConfig, type Setting } from "../service/config.js";
import { checkDuration } from "../service/setting-checks.js";
import { readVariable, withVariable } from "./environment.js";
import { warn } from "./terminal.js";

const DEFAULT_JOBS = "./jobs";

function variableOf({ flag }: Setting): string {
  return `STEPWELL_${new Option(flag).name().replaceAll("-", "_").toUpperCase()}`;
}

function parseCount(text: string, { min, max }: { min: number; max: number }): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
}

function parseDurationFlag(text: string, setting: Setting & { min: number }): number {
  try {
    const ms = parseDuration(text);
    if (ms < setting.min) throw new RangeError(`It must be ${formatDuration(setting.min)} or more`);
    const warning = checkDuration(setting, text);
    if (warning) warn(`stepwell: ${warning}`);
    return ms;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error).replace(/\.?$/, "."));
  }
}

/** Adds to a repeatable flag's values. Commas and spaces also separate them, so that its variable can hold several. */
function appendToList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/[\s,]+/).filter((value) => value !== "")];
}

function toOption(setting: Setting): Option {
  const { flag, help } = setting;
  const option = (description = help): Option =>
    withVariable(new Option(flag, description), variableOf(setting));
  switch (setting.kind) {
    case "text":
    case "path":
      return option().default(setting.default);
    case "choice":
      return option().choices(setting.choices).default(setting.default);
    case "count":
      return option()
        .default(setting.default)
        .argParser((text) => parseCount(text, setting));
    case "duration":
      return option()
        .default(setting.default, formatDuration(setting.default))
        .argParser((text) => parseDurationFlag(text, setting));
    case "list":
      return option(`${help}; repeatable`).argParser(appendToList);
    case "switch":
      // `configOf` reads its variable, since commander would take any value for a yes, "false" included.
      return new Option(flag, `${help} (env: ${variableOf(setting)})`);
  }
}

/** Gives the command a flag for each setting. */
export function addServeOptions(command: Command): Command {
  for (const setting of Object.values<Setting>(SETTINGS)) command.addOption(toOption(setting));
  return command;
}

function isSwitchedOn(variable: string): boolean {
  const value = readVariable(variable)?.toLowerCase() ?? "";
  if (["1", "true", "yes"].includes(value)) return true;
  if (["", "0", "false", "no"].includes(value)) return false;
  throw new StepwellError("invalid_config", `${variable} must be true or false.`);
}

/** The config that a parsed command's flags and the environment ask for. */
export function configOf(command: Command): ServiceConfig {
  const config = buildConfig((_name, setting) => {
    const value = command.getOptionValue(new Option(setting.flag).attributeName());
    return setting.kind === "switch" ? value && !isSwitchedOn(variableOf(setting)) : value;
  });
  return { ...config, jobs: config.jobs ?? (existsSync(DEFAULT_JOBS) ? DEFAULT_JOBS : undefined) };
}
