// Turns the table of settings into the options of the plugin and of `startService`.
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { check, durationSchema } from "../model/check.js";
import { messageOf, StepwellError } from "../model/errors.js";
import {
  buildConfig,
  type GivenSettings,
  type OwnServerSetting,
  SETTINGS,
  type ServiceConfig,
  type Setting,
} from "../service/config.js";
import { checkDuration } from "../service/setting-checks.js";
import { refuseIfBundled } from "../service/unbundled.js";

/**
 * The Fastify plugin's options: the flags of `stepwell serve` in camel case, with the same meanings and defaults,
 * except that `jobs` has no default.
 */
export interface StepwellOptions extends Omit<GivenSettings, OwnServerSetting> {
  /** Called if the engine's thread dies, after which no job runs. By default the error ends the process. */
  onFailure?: (error: Error) => void;
}

/** The options of `startService`: the plugin's, and those of its own HTTP server, such as `host` and `port`. */
export interface ServiceOptions extends StepwellOptions, Pick<GivenSettings, OwnServerSetting> {}

function schemaOf(setting: Setting): z.ZodType {
  switch (setting.kind) {
    case "text":
      return z.string();
    case "path":
      return z.union([z.string(), z.instanceof(URL).transform((url) => fileURLToPath(url))]);
    case "choice":
      return z.enum(setting.choices);
    case "count":
      return z.int().min(setting.min).max(setting.max);
    case "duration":
      return durationSchema.refine((ms) => ms >= setting.min, `must be ${setting.min}ms or more`);
    case "list":
      return z.array(z.string());
    case "switch":
      return z.boolean();
  }
}

function optionsSchema(isTaken: (setting: Setting) => boolean): z.ZodObject {
  const taken = Object.entries<Setting>(SETTINGS).filter(([, setting]) => isTaken(setting));
  return z.strictObject(
    Object.fromEntries(taken.map(([name, setting]) => [name, schemaOf(setting).optional()])),
  );
}

export const pluginSchema = optionsSchema(({ needsOwnServer }) => !needsOwnServer);
export const serviceSchema = optionsSchema(() => true);

/** Checks options against one of the two schemas, and adds the defaults. */
export function toConfig(schema: z.ZodObject, options: object): ServiceConfig {
  refuseIfBundled();
  try {
    const checked = check(schema, options);
    return buildConfig((name, setting) => {
      const given = Reflect.get(options, name);
      const warning = setting.kind === "duration" && given !== undefined && checkDuration(setting, given);
      if (warning) process.emitWarning(warning, "StepwellWarning");
      return checked[name];
    });
  } catch (error) {
    throw new StepwellError("invalid_config", `Stepwell's options are faulty: ${messageOf(error)}`);
  }
}

/**
 * The default `onFailure`. It crashes the process, so that a supervisor restarts it; otherwise the service would look
 * alive and run nothing.
 */
export function endProcess(error: Error): never {
  throw new Error("Stepwell's engine has stopped; start the process again.", { cause: error });
}
