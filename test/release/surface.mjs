// Describes what a build offers, as lists of one-line facts. A later build is compatible if it has every fact of a
// release, and `demands` nothing more of the commands and routes that the release had.
import { execFile } from "node:child_process";
import { EventEmitter, on, once } from "node:events";
import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import WebSocket from "ws";

const sorted = (facts) => [...new Set(facts)].sort();

export function entryPoints(checkout) {
  const { exports } = createRequire(join(checkout, "package.json"))("./package.json");
  return Object.keys(exports)
    .filter((path) => !path.endsWith(".json"))
    .map((path) => `stepwell${path.slice(1)}`);
}

const OF_EVERY_FUNCTION = ["constructor", "prototype", "length", "name", "arguments", "caller"];
/** Their members are Node's, and differ between its versions. */
const BASES = [Error, EventEmitter];
const BUILT_IN = [Object, Function, ...BASES].flatMap((type) => [type, type.prototype]);

/** Own and inherited ones. A getter may become a field, so only methods are told apart. */
function* membersOf(owner, object) {
  for (let at = object; at && !BUILT_IN.includes(at); at = Object.getPrototypeOf(at)) {
    for (const key of Reflect.ownKeys(at)) {
      if (key === "constructor" || (typeof at === "function" && OF_EVERY_FUNCTION.includes(key))) continue;
      if (typeof key === "symbol" && !key.description.startsWith("Symbol.")) continue;
      const { value } = Object.getOwnPropertyDescriptor(at, key);
      yield `${owner}.${key.description ?? key}${typeof value === "function" ? "()" : ""}`;
    }
  }
}

export async function describeExports(checkout) {
  const { resolve } = createRequire(join(checkout, "package.json"));
  const load = (entry) => import(pathToFileURL(resolve(entry)).href);
  const facts = [];
  for (const entry of entryPoints(checkout)) {
    for (const [name, value] of Object.entries(await load(entry))) {
      const owner = `${entry} ${name}`;
      facts.push(`${owner}: ${typeof value}`);
      if (Object(value) !== value) continue;
      facts.push(...membersOf(owner, value));
      facts.push(...membersOf(`${owner}.prototype`, value.prototype));
      for (const base of BASES)
        if (value.prototype instanceof base) facts.push(`${owner} extends ${base.name}`);
    }
  }
  const client = new (await load("stepwell/client")).Client();
  for (const part of ["types", "schedules"])
    facts.push(...membersOf(`stepwell/client client.${part}`, client[part]));
  return sorted(facts);
}

/** The entries under a heading of `--help`, each as its term and its description. */
function entriesOf(help, heading) {
  const [, section = ""] = new RegExp(`^${heading}:\\n((?: .*\\n)*)`, "m").exec(help) ?? [];
  return [...section.replace(/\n {3,}/g, " ").matchAll(/^ {2}(.+?)(?: {2,}(.*))?$/gm)].map((match) =>
    match.slice(1),
  );
}

const BY_CORES = {
  "--threads": [Math.max(availableParallelism() - 1, 1), "cores - 1"],
  "--task-threads": [availableParallelism(), "cores"],
};

function* flagFacts(command, [term, description = ""]) {
  const [, short, long, value] = /^(?:(-\w), )?(--[\w-]+)( .+)?$/.exec(term);
  const flag = `${command} ${long}`;
  yield `${flag} takes ${value ? "a value" : "no value"}`;
  if (short) yield `${flag} is also ${short}`;
  if (description.includes("repeatable")) yield `${flag} is repeatable`;
  for (const [variable] of description.matchAll(/(?<=env: )\w+/g)) yield `${flag} reads ${variable}`;
  for (const choice of /choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1].match(/"[^"]*"/g) ?? [])
    yield `${flag} may be ${choice}`;
  // A default that is told in words may be reworded.
  const fallback = /default: (?!the )("[^"]*"|[^,)]*)/.exec(description)?.[1];
  const [count, formula] = BY_CORES[long] ?? [];
  if (fallback) yield `${flag} defaults to ${fallback === String(count) ? formula : fallback}`;
}

export async function describeCommands(bin) {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !name.startsWith("STEPWELL_")),
  );
  const helpOf = async (...words) =>
    (await promisify(execFile)(process.execPath, [bin, ...words, "--help"], { env })).stdout;
  const top = await helpOf();
  const offers = entriesOf(top, "Options").flatMap((entry) => [...flagFacts("stepwell", entry)]);
  const demands = {};
  const describeCommand = async ([term]) => {
    const [name, ...parameters] = term.split(" ").filter((word) => word !== "[options]");
    const command = `stepwell ${name}`;
    offers.push(
      command,
      ...parameters.map((word, at) => `${command} argument ${at + 1} is ${word.slice(1, -1)}`),
    );
    demands[command] = parameters.flatMap((word, at) => (word.startsWith("<") ? `argument ${at + 1}` : []));
    if (name === "help") return;
    const help = await helpOf(name);
    for (const entry of entriesOf(help, "Options")) offers.push(...flagFacts(command, entry));
    for (const [argument, description = ""] of entriesOf(help, "Arguments"))
      for (const [fallback] of description.matchAll(/(?<=default: )"[^"]*"/g))
        offers.push(`${command} ${argument} defaults to ${fallback}`);
  };
  const commands = entriesOf(top, "Commands");
  while (commands.length > 0) await Promise.all(commands.splice(0, 2).map(describeCommand));
  return { offers: sorted(offers), demands: Object.fromEntries(Object.entries(demands).sort()) };
}

/** `onRequired` is given the path of each field that must be there, and `onRef` each reference to a named schema. */
function* schemaFacts(path, schema, visitor) {
  if (schema.$ref) return yield* visitor.onRef(path, schema.$ref.split("/").at(-1));
  yield path;
  for (const type of [schema.type ?? []].flat()) yield `${path}: ${type}`;
  for (const value of schema.enum ?? []) yield `${path} may be ${JSON.stringify(value)}`;
  for (const part of [...(schema.anyOf ?? []), ...(schema.oneOf ?? []), ...(schema.allOf ?? [])])
    yield* schemaFacts(path, part, visitor);
  for (const [name, field] of Object.entries(schema.properties ?? {}))
    yield* schemaFacts(`${path}.${name}`, field, visitor);
  for (const name of schema.required ?? []) yield* visitor.onRequired(`${path}.${name}`);
  if (schema.items) yield* schemaFacts(`${path}[]`, schema.items, visitor);
  if (schema.additionalProperties?.type)
    yield* schemaFacts(`${path}.*`, schema.additionalProperties, visitor);
}

export async function describeRoutes(url) {
  const { paths, components } = await (await fetch(`${url}/openapi.json`)).json();
  const offers = [];
  const demands = {};
  const answered = new Set();
  const ofAnswer = {
    onRequired: (path) => [`${path} is always there`],
    onRef(path, name) {
      answered.add(name);
      return [`${path}: ${name}`];
    },
  };
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, { operationId, parameters = [], requestBody, responses }] of Object.entries(
      operations,
    )) {
      const route = `${method.toUpperCase()} ${path}`;
      const needs = requestBody?.required ? ["body"] : [];
      const ofRequest = {
        onRequired(field) {
          needs.push(field);
          return [];
        },
        onRef: (field, name) => schemaFacts(field, components.schemas[name], ofRequest),
      };
      const facts = [`is ${operationId}`];
      for (const { name, in: place, required, schema } of parameters) {
        facts.push(...schemaFacts(`${place} ${name}`, schema, ofRequest));
        if (required) needs.push(`${place} ${name}`);
      }
      for (const [type, { schema = {} }] of Object.entries(requestBody?.content ?? {}))
        facts.push(`takes ${type}`, ...schemaFacts("body", schema, ofRequest));
      for (const [status, { content = {} }] of Object.entries(responses)) {
        facts.push(`answers ${status}`);
        for (const [type, { schema = {} }] of Object.entries(content))
          facts.push(...schemaFacts(`answers ${status} ${type} body`, schema, ofAnswer));
      }
      offers.push(...facts.map((fact) => `${route} ${fact}`));
      demands[route] = sorted(needs);
    }
  }
  for (const name of answered) offers.push(...schemaFacts(name, components.schemas[name], ofAnswer));
  return { offers: withoutImplied(offers), demands };
}

/** A field with a type needs no line to say that it exists. One without stays as `any`, which a type would narrow. */
function withoutImplied(facts) {
  const typed = new Set(
    facts.map((fact) => fact.replace(/: \w+$/, "")).filter((path, at) => path !== facts[at]),
  );
  return sorted(facts.filter((fact) => !typed.has(fact)));
}

/** What the OpenAPI document leaves out. */
const PAGES = [
  ...["/", "/dashboard/app.js", "/dashboard/app.css", "/dashboard/icon.svg", "/openapi.json"],
  ...["/docs", "/docs/start.js", "/docs/swagger-ui-bundle.js", "/docs/swagger-ui.css"],
];

export function describePages(url) {
  return Promise.all(
    PAGES.map(async (path) => {
      const response = await fetch(url + path);
      await response.arrayBuffer();
      return `GET ${path} answers ${response.status} ${response.headers.get("content-type")?.split(";")[0]}`;
    }),
  );
}

function* fieldsOf(path, value) {
  if (Array.isArray(value)) for (const item of value) yield* fieldsOf(`${path}[]`, item);
  else if (typeof value === "object" && value !== null)
    for (const [name, field] of Object.entries(value)) yield* fieldsOf(`${path}.${name}`, field);
  else yield path;
}

function* metricFacts(text) {
  for (const [, name, type] of text.matchAll(/^# TYPE (\S+) (\S+)$/gm)) yield `${name} is a ${type}`;
  for (const [, name, labels = ""] of text.matchAll(/^(\w+)(?:\{(.*)\})? \S+$/gm)) {
    const pairs = [...labels.matchAll(/(\w+)="([^"]*)"/g)];
    if (pairs.length === 0) yield `${name} has a sample`;
    for (const [, label, value] of pairs) yield `${name} has ${label}="${value}"`;
  }
}

/** Runs a job, and describes what it and its watchers see. The service has ./jobs, one thread and no token. */
export async function describeRun(url) {
  const get = async (path) => (await fetch(url + path)).json();
  const socket = new WebSocket(`${url.replace("http", "ws")}/events`);
  const messages = on(socket, "message", { signal: AbortSignal.timeout(30_000) });
  const frames = [];
  /** Sends a request, and reads until the frame that it should bring. */
  async function ask(request, isAwaited) {
    if (request) socket.send(JSON.stringify(request));
    for (;;) {
      const frame = JSON.parse((await messages.next()).value[0]);
      if (frame.op === "error" && !isAwaited(frame)) throw new Error(frame.detail);
      const kind = frame.op ?? frame.topic ?? "event";
      frames.push(...Object.keys(frame).map((field) => `${kind} frame has ${field}`));
      if (isAwaited(frame)) return;
    }
  }
  await once(socket, "open");
  await ask({ op: "subscribe", topic: "jobs", type: "contexts" }, ({ op }) => op === "subscribed");
  const job = await (
    await fetch(`${url}/jobs?wait=30s`, { method: "POST", body: '{"type":"contexts"}' })
  ).json();
  await ask(undefined, ({ state }) => state === "succeeded");
  await ask({ op: "subscribe", job: job.id, after: 1 }, ({ event }) => event === "succeeded");
  await ask({ op: "subscribe", topic: "stats" }, ({ counters }) => counters);
  await ask({ op: "unsubscribe", topic: "stats" }, ({ op }) => op === "unsubscribed");
  await ask({ op: "subscribe" }, ({ op }) => op === "error");
  socket.close();

  const stats = await get("/stats");
  let history = await get("/stats/history");
  for (let tries = 0; history.samples.length === 0 && tries < 100; tries++)
    history = await sleep(100).then(() => get("/stats/history"));
  return {
    contexts: sorted(
      Object.entries(job.output).flatMap(([owner, names]) => names.map((name) => `${owner}.${name}`)),
    ),
    frames: sorted(frames),
    stats: sorted([
      ...fieldsOf("stats", stats),
      ...fieldsOf("history", history),
      ...stats.timers.map(({ name }) => `timer ${name}`),
      ...stats.queues.map(({ name }) => `queue ${name}`),
    ]),
    metrics: sorted(metricFacts(await (await fetch(`${url}/metrics`)).text())),
  };
}
