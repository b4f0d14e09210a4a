// Converts thrown values between the host's errors and the program's copies of them.
import { toText } from "./convert.js";
import { copy, makeError } from "./copy.js";
import { ProgramError, Thrown } from "./failures.js";
import type { Meter } from "./meter.js";
import { PRICES } from "./prices.js";
import { define, isObject, isRecord, own } from "./values.js";

/** What the first edition charges for a catch. */
const CATCH_OPERATIONS = 500;

/** Converts an error to the value that a program's `catch` receives. Throws instead once a budget is exceeded. */
export function caught(meter: Meter, error: unknown): Thrown {
  meter.assertAlive();
  meter.spend(meter.isFirstEdition ? CATCH_OPERATIONS : PRICES.catch);
  meter.charge(Math.max(0, meter.lastDepth - meter.depth) * PRICES.unwinding);
  meter.lastDepth = meter.depth;
  if (error instanceof Thrown) return error;
  meter.charge(PRICES.nativeError);
  if (error instanceof RangeError && error.message.startsWith("Maximum call stack"))
    meter.exceed("callDepth");
  const value = copyError(meter, error);
  if (error instanceof ReferenceError && value instanceof Error) {
    value.message = value.message.replace(
      /'v(\d+)'/,
      (_, index) => `'${meter.execution.names[Number(index)]}'`,
    );
  }
  return new Thrown(value, meter.line);
}

function copyError(meter: Meter, error: unknown): unknown {
  try {
    return copy(meter, error);
  } catch {
    meter.assertAlive();
    // Its fields are circular. The name and the message still say what went wrong.
    return error instanceof Error
      ? makeError(meter, error.name, error.message)
      : makeError(meter, "Error", "Failed");
  }
}

/** As `caught`, for an error that a step threw. */
export function fromHost(meter: Meter, error: unknown): Thrown {
  const { execution } = meter;
  const thrown = caught(meter, (isObject(error) && execution.escaped?.get(error)) || error);
  thrown.isFromStep = true;
  if (isObject(error) && isObject(thrown.value) && !execution.escaped?.has(error)) {
    if (execution.isCorrected) removeStacks(thrown.value);
    execution.originals ??= new WeakMap();
    execution.originals.set(thrown.value, error);
  }
  return thrown;
}

/** An error in the fields of another was stored as a plain object, with a stack that shows the service's files. */
function removeStacks(value: unknown): void {
  if (!isObject(value)) return;
  if (typeof own(value, "message") === "string") Reflect.deleteProperty(value, "stack");
  const isCollection = value instanceof Map || value instanceof Set;
  for (const part of isCollection ? value.values() : Object.values(value)) removeStacks(part);
  if (value instanceof Error && !Object.keys(value).includes("cause")) removeStacks(own(value, "cause"));
}

/** What the host is given when an error leaves a branch or the program. */
export function toHost(meter: Meter, error: unknown): unknown {
  const { execution } = meter;
  const thrown = caught(meter, error);
  const { value, line } = thrown;
  // The host must get its own errors back, above all a cancel, unless the program has reworded them.
  const original = isObject(value) ? execution.originals?.get(value) : undefined;
  if (isObject(value) && original && Reflect.get(original, "message") === own(value, "message")) {
    if (!("line" in original)) Reflect.set(original, "line", line);
    return original;
  }
  const outward = programError(meter, value, line);
  execution.escaped ??= new WeakMap();
  execution.escaped.set(outward, thrown);
  return outward;
}

function programError(meter: Meter, value: unknown, line: number): ProgramError {
  const data = copyError(meter, value);
  if (!(data instanceof Error) && !isRecord(data))
    return new ProgramError("Error", toText(meter, data), line);
  const name = typeof data.name === "string" ? data.name : "Error";
  const message = typeof data.message === "string" ? data.message : "The program threw an object";
  const error = new ProgramError(name, message, line);
  for (const key of Object.getOwnPropertyNames(data)) {
    if (!(key in error)) define(error, key, own(data, key), key !== "cause");
  }
  return error;
}
