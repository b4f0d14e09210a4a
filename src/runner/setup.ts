// An application's set-up: what its tasks share, and what runs around each of them.

import { z } from "zod";
import { check, nameSchema } from "../model/check.js";
import { messageOf, StepwellError } from "../model/errors.js";
import { stepLimitSchema } from "../model/step-limit-schemas.js";
import type { StepLimit } from "../model/step-limits.js";
import { functionSchema } from "./function-schema.js";
import type { SetupDefinition, Task } from "./task-types.js";

/** A registered symbol, so that a set-up which another installed copy of this package has made is known too. */
const MARK = Symbol.for("stepwell.setup");

/**
 * Defines what the tasks of a service share. Export it from any one job module, under any name.
 *
 * @example
 * export const setup = defineSetup({
 *   context: () => ({ db: new Pool() }),
 *   dispose: ({ db }) => db.end(),
 * });
 */
export function defineSetup<Context = undefined>(setup: SetupDefinition<Context>): SetupDefinition<Context> {
  return { ...setup, [MARK]: true } as SetupDefinition<Context>;
}

/** Whether `defineSetup` has made the value. */
export function isSetup(value: unknown): boolean {
  return typeof value === "object" && value !== null && MARK in value;
}

const setupSchema = z.strictObject({
  context: functionSchema.optional(),
  dispose: functionSchema.optional(),
  aroundTask: functionSchema.optional(),
  onJobFailed: nameSchema.optional(),
  limits: z.record(nameSchema, stepLimitSchema).optional(),
});

/** A set-up that has been checked. `file` is the module that exports it. */
export type Setup = Omit<SetupDefinition<unknown>, "limits"> & {
  limits?: Record<string, StepLimit>;
  file?: string;
};

/** Validates a set-up. Throws a `StepwellError` that names the invalid field. */
export function toSetup(definition: unknown, file?: string): Setup {
  return { ...check(setupSchema, definition), file };
}

/** Gives the file and line at which an error left the set-up's module, or else that module. */
function placeOf(error: unknown, file: string): string {
  const stack = (error instanceof Error && error.stack) || "";
  const at = stack.indexOf(`${file}:`);
  return file + (at < 0 ? "" : (/^:\d+/.exec(stack.slice(at + file.length))?.[0] ?? ""));
}

/** Gives an error's message. That of a refused connection is often empty, with the reasons in `errors`. */
function reasonOf(error: unknown): string {
  return (
    messageOf(error) ||
    (error instanceof AggregateError ? error.errors.map(messageOf).join("; ") : String(error))
  );
}

/** One thread's use of the set-up: it holds that thread's context. */
export class ThreadSetup {
  readonly setup: Setup;
  context: unknown;
  #isOpen = false;

  constructor(setup: Setup) {
    this.setup = setup;
  }

  /** Makes the context, unless there is one. Throws `invalid_module` if that fails. */
  async open(): Promise<void> {
    if (this.#isOpen) return;
    const { file } = this.setup;
    try {
      this.context = await this.setup.context?.();
      this.#isOpen = true;
    } catch (cause) {
      const place = file === undefined ? "" : ` in ${placeOf(cause, file)}`;
      throw new StepwellError(
        "invalid_module",
        `Cannot make the context of the set-up${place}: ${reasonOf(cause)}`,
        { cause },
      );
    }
  }

  /** Disposes of the context, if there is one. */
  async close(): Promise<void> {
    if (!this.#isOpen) return;
    this.#isOpen = false;
    await this.setup.dispose?.(this.context);
  }

  /** Makes one attempt at a task, inside `aroundTask` if there is one. */
  call(task: Task<unknown>, work: () => unknown): unknown {
    return this.setup.aroundTask ? this.setup.aroundTask(task, async () => work()) : work();
  }
}
