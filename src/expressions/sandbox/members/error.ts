// The sandbox's error classes.
import { toText } from "../convert.js";
import { ERROR_CLASSES, makeError } from "../copy.js";
import { Callable, define, isRecord } from "../values.js";
import { revise, type Static, statics } from "./table.js";

// Errors have no stack to capture, but the constructors of error classes often ask for one.
const MEMBERS = revise(new Map(), statics({ captureStackTrace: () => undefined }));

function errorClass(name: string, kind: ErrorConstructor): Callable {
  const construct: Static = (meter, [message = "", options]) => {
    const error = makeError(meter, name, toText(meter, message));
    if (isRecord(options) && Object.hasOwn(options, "cause")) define(error, "cause", options.cause, false);
    // Without a message it has none of its own, so that a subclass's getter or a later assignment shows.
    if (message === "" && !meter.isFirstEdition) Reflect.deleteProperty(error, "message");
    return error;
  };
  return new Callable({
    call: (meter, _self, args) => construct(meter, args),
    construct,
    isInstance: (value) => value instanceof kind,
    members: MEMBERS,
  });
}

export const ERRORS = Object.fromEntries(
  [...ERROR_CLASSES].map(([name, kind]) => [name, errorClass(name, kind)]),
);

/** What the instances of each of them inherit from. */
export const ERROR_PROTOTYPES = new Map<unknown, object | undefined>(
  Object.entries(ERRORS).map(([name, callable]) => [callable, ERROR_CLASSES.get(name)?.prototype]),
);
