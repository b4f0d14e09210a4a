import { programFromSource } from "#src/expressions/program/index.js";
import { startWorld } from "../../support/world.js";

const methodsOf = (services) =>
  Object.fromEntries(Object.entries(services).map(([name, service]) => [name, Object.keys(service)]));

/** Runs a program to its end in one go. `log` gets each step, and each time that it gives way. */
export function runNow(
  source,
  input = {},
  { services = {}, steps = {}, log = [], edition = undefined } = {},
) {
  const program = programFromSource(source, methodsOf(services), edition);
  function* inTurn(branches) {
    const results = [];
    for (const branch of branches) results.push(yield* branch);
    return results;
  }
  const host = {
    id: "job-1",
    type: "test",
    *step(name, args) {
      log.push([name, ...args]);
      return steps[name]?.(...args);
    },
    *callService(service, method, args) {
      return services[service][method](...args);
    },
    *giveWay() {
      log.push(["giveWay"]);
      yield;
    },
    all: inTurn,
    race: ([first]) => first,
    map: (items, branch) => inTurn(items.map(branch)),
    shield: (body) => body(),
  };
  const run = program.run(input, host);
  for (;;) {
    const { done, value } = run.next();
    if (done) return value;
  }
}

export const runBody = (body, options?) => runNow(`function f() {\n${body}\n}`, {}, options);

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown");
}

/** The real engine and runner, with each source as a job type and each service's method as a task. */
export function worldOf(sources, services = {}, onEnd = () => {}) {
  const definitions = Object.entries(sources).map(([name, source]) => {
    const program = programFromSource(source, methodsOf(services));
    const run = function* (input, job) {
      const host = {
        id: job.id,
        type: job.type,
        step: (step, args) => job[step](...args),
        callService: (service, method, args) =>
          job.invokeTaskAndWait(`${service}.${method}`, async () => services[service][method](...args)),
        giveWay: () => job.giveWay(),
        all: (branches) => job.all(branches),
        race: (branches) => job.race(branches),
        map: (items, branch, options) => job.map(items, branch, options),
        shield: (body) => job.shield(body),
      };
      try {
        return yield* program.run(input, host);
      } finally {
        onEnd(name);
      }
    };
    return { name, input: program.input, retry: { attempts: 1 }, run };
  });
  return startWorld(definitions);
}
