// The globals that only a program has: `job`, `Promise`, `console` and the services.
import { all, allSettled, any, map, race, shield } from "../sandbox/branches.js";
import { BYTES } from "../sandbox/budgets.js";
import { apply } from "../sandbox/calls.js";
import { toText } from "../sandbox/convert.js";
import { copy } from "../sandbox/copy.js";
import { CURRENT_EDITION, type Edition } from "../sandbox/edition.js";
import { GLOBALS } from "../sandbox/globals.js";
import { DATA_STEPS } from "../sandbox/host.js";
import { stringify } from "../sandbox/members/json.js";
import { FIRST_EDITION_OBJECT, OBJECT } from "../sandbox/members/object.js";
import { each, plain } from "../sandbox/members/table.js";
import type { Meter } from "../sandbox/meter.js";
import { CLEAR_TIMEOUT, newPromise, rejectWith, SET_TIMEOUT } from "../sandbox/promises.js";
import { durable, giveWay, step } from "../sandbox/steps.js";
import {
  Box,
  Callable,
  Getter,
  isObject,
  type Members,
  PendingCall,
  type Resumption,
  Revised,
  type Traits,
} from "../sandbox/values.js";

/** The services that a program may call: the names of each one's methods, by its name. */
export type ServiceMethods = Readonly<Record<string, readonly string[]>>;

type StepFunction = (meter: Meter, args: unknown[]) => Resumption;

const SECOND_EDITION_STEPS = ["invokeRemoteAndWait", "signalUrl", "patched"];

function namespace(
  steps: [string, StepFunction][],
  values: Record<string, unknown> = {},
  traits: Traits = {},
): Callable {
  const methods = steps.map(([name, run]): [string, unknown] => {
    const method = plain((meter, args) => new PendingCall(run(meter, args)));
    return [name, SECOND_EDITION_STEPS.includes(name) ? new Revised(method, undefined) : method];
  });
  return new Callable({ ...traits, members: new Map([...methods, ...Object.entries(values)]) });
}

const COMBINATORS: [string, StepFunction][] = [
  ["all", (meter, [list]) => all(meter, list)],
  ["race", (meter, [list]) => race(meter, list)],
];

const JOB = namespace(
  [
    ...COMBINATORS,
    ...DATA_STEPS.map((name): [string, StepFunction] => [name, (meter, args) => step(meter, name, args)]),
    ["map", map],
    ["shield", (meter, [body]) => shield(meter, body)],
    ["invokeLocalAndWait", (meter, [body]) => apply(meter, body, [])],
    ["giveWay", giveWay],
  ],
  {
    id: new Getter((meter) => meter.execution.host?.id),
    type: new Getter((meter) => meter.execution.host?.type),
    ...each(
      "key tags parentId scheduledFor",
      (name) => new Getter((meter) => copy(meter, Reflect.get(meter.execution.host ?? {}, name))),
    ),
  },
);

const PROMISE = namespace(
  [
    ...COMBINATORS,
    ["allSettled", (meter, [list]) => allSettled(meter, list)],
    ["any", (meter, [list]) => any(meter, list)],
  ],
  {
    resolve: plain((_meter, [value]) => value),
    reject: plain((meter, [reason]) => rejectWith(meter, reason)),
  },
  { construct: newPromise },
);

function log(meter: Meter, args: unknown[]): Resumption {
  const show = (value: unknown): string =>
    (isObject(value) &&
      !(value instanceof Error || value instanceof Box) &&
      stringify(meter, [value], true)) ||
    toText(meter, value);
  return step(meter, "log", [
    args.map(show).reduce((line, part) => meter.join(line, line ? ` ${part}` : part), ""),
  ]);
}

const LOGGERS = ["log", "info", "warn", "error", "debug"].map((name): [string, StepFunction] => [name, log]);
const logger = new Revised(
  plain((meter, args) => new PendingCall(log(meter, args))),
  undefined,
);
const CONSOLE = namespace(LOGGERS, { table: logger, dir: logger });

/** A service's method. `method.with({ retry, timeout })` gives the same method with those options for its task. */
function serviceMethod(name: string, method: string, options?: unknown): Callable {
  const configure = plain((meter, [given]) => {
    meter.allocate(BYTES.branch);
    return serviceMethod(name, method, copy(meter, given));
  });
  return new Callable({
    call: (meter, _self, args) =>
      new PendingCall(durable(meter, args, (host, sent) => host.callService(name, method, sent, options))),
    members: new Map([["with", new Revised(configure, undefined)]]),
  });
}

function service(name: string, methods: readonly string[]): Callable {
  return new Callable({ members: new Map(methods.map((method) => [method, serviceMethod(name, method)])) });
}

/** Every global of a program. A service hides a built-in of the same name, except `job`. */
export function programGlobals(services: ServiceMethods, edition: Edition = CURRENT_EDITION): Members {
  return new Map([
    ...GLOBALS,
    ["Object", edition === 1 ? FIRST_EDITION_OBJECT : OBJECT],
    ["Promise", PROMISE],
    ["setTimeout", SET_TIMEOUT],
    ["clearTimeout", CLEAR_TIMEOUT],
    ["console", CONSOLE],
    ...Object.entries(services).map(([name, methods]): [string, unknown] => [name, service(name, methods)]),
    ["job", JOB],
  ]);
}
