// The globals that only a program has: `job`, `Promise`, `console` and the services.
import { all, allSettled, map, race, shield } from "../sandbox/branches.js";
import { apply } from "../sandbox/calls.js";
import { toText } from "../sandbox/convert.js";
import { GLOBALS } from "../sandbox/globals.js";
import { DATA_STEPS } from "../sandbox/host.js";
import { stringify } from "../sandbox/members/json.js";
import { plain } from "../sandbox/members/table.js";
import type { Meter } from "../sandbox/meter.js";
import { durable, giveWay, step } from "../sandbox/steps.js";
import { Callable, Getter, isObject, type Members, PendingCall, type Resumption } from "../sandbox/values.js";

/** The services that a program may call: the names of each one's methods, by its name. */
export type ServiceMethods = Readonly<Record<string, readonly string[]>>;

type StepFunction = (meter: Meter, args: unknown[]) => Resumption;

function namespace(steps: [string, StepFunction][], values: Record<string, unknown> = {}): Callable {
  const methods = steps.map(([name, run]): [string, unknown] => [
    name,
    plain((meter, args) => new PendingCall(run(meter, args))),
  ]);
  return new Callable({ members: new Map([...methods, ...Object.entries(values)]) });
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
  },
);

// A step gives its result directly, so a promise is just its value.
const PROMISE = namespace([...COMBINATORS, ["allSettled", (meter, [list]) => allSettled(meter, list)]], {
  resolve: plain((_meter, [value]) => value),
});

function log(meter: Meter, args: unknown[]): Resumption {
  const show = (value: unknown): string =>
    (isObject(value) && !(value instanceof Error) && stringify(meter, [value])) || toText(meter, value);
  return step(meter, "log", [
    args.map(show).reduce((line, part) => meter.join(line, line ? ` ${part}` : part), ""),
  ]);
}

const CONSOLE = namespace(["log", "info", "warn", "error", "debug"].map((name) => [name, log]));

function service(name: string, methods: readonly string[]): Callable {
  return namespace(
    methods.map((method) => [
      method,
      (meter, args) => durable(meter, args, (host, sent) => host.callService(name, method, sent)),
    ]),
  );
}

/** Every global of a program. A service hides a built-in of the same name, except `job`. */
export function programGlobals(services: ServiceMethods): Members {
  return new Map([
    ...GLOBALS,
    ["Promise", PROMISE],
    ["console", CONSOLE],
    ...Object.entries(services).map(([name, methods]): [string, unknown] => [name, service(name, methods)]),
    ["job", JOB],
  ]);
}
