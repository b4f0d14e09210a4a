import { setImmediate as nextTurn } from "node:timers/promises";
import { AsyncLockFreeDictionary } from "stepwell/concurrency";
import { Engine } from "#src/engine/engine.js";
import { Meters } from "#src/engine/meters.js";
import { TypeBoard } from "#src/engine/type-board.js";
import { check } from "#src/model/check.js";
import { eventJson, parseEvents } from "#src/model/event.js";
import { jobJson } from "#src/model/job.js";
import { newJobId } from "#src/model/job-id.js";
import { submissionSchema, toSubmission } from "#src/model/submission.js";
import { parseDuration } from "#src/model/time.js";
import { encodeAround, encodeValue } from "#src/model/value.js";
import { waitingForJson } from "#src/model/wait.js";
import { Runner } from "#src/runner/runner.js";
import { Catalog } from "#src/runner/types/catalog.js";
import { toJobType } from "#src/runner/types/job-type.js";
import { EngineClient } from "#src/server/engine-client.js";
import { openStore } from "#src/store/open.js";
import { LocalChannel } from "#src/testing/local-channel.js";
import { SkippingClock } from "#src/testing/skipping-clock.js";
import { afterThisTest } from "./scratch.js";
import { freshStore } from "./stores.js";

export const EPOCH = Date.parse("2030-01-01T00:00:00Z");

/** The real engine, runner and store in the test's own thread, on a clock that moves only when told to. */
export class World {
  clock = new SkippingClock(EPOCH);
  meters = new Meters();
  /** Called before each commit, with its work done. Throwing makes the commit fail. */
  beforeCommit = () => {};
  /** What the engine has logged at level `error`. */
  errors = [];
  node;

  constructor(
    public store,
    public definitions,
    public settings,
  ) {}

  boot() {
    const catalog = new Catalog(this.definitions.map((definition) => toJobType(definition)));
    const published = new AsyncLockFreeDictionary({ bytes: 65_536 });
    const types = new TypeBoard(published);
    for (const rules of catalog.rules()) types.define(rules);
    const [toEngine, toServer] = LocalChannel.pair();
    const [toRunner, fromRunner] = LocalChannel.pair();
    const node = { catalog, published, channels: [toEngine, toRunner], isDead: false };
    const store = {
      isShared: this.store.isShared,
      transact: (id, work) =>
        node.isDead
          ? new Promise(() => {})
          : this.store.transact(id, async (transaction) => {
              const result = await work(transaction);
              this.beforeCommit();
              return result;
            }),
    };
    const log = (level, _message, fields) => level === "error" && this.errors.push(fields.err);
    const settings = { concurrency: 10_000, maxQueued: 10_000_000, retainMs: 1e12, ...this.settings };
    const { clock, meters } = this;
    const engine = new Engine({ store, clock, server: toServer, settings, types, meters, log });
    const runner = new Runner({ catalog, channel: fromRunner, clock });
    engine.attach(toRunner);
    engine.start();
    this.node = Object.assign(node, { engine, runner, client: new EngineClient(toEngine) });
    return this.settle();
  }

  /** Resolves when nothing more happens without time passing or a task ending. */
  async settle() {
    for (let quietTurns = 0; quietTurns < 3; ) {
      const { engine, runner, channels } = this.node;
      const { cycles } = runner.thread;
      await nextTurn();
      const isQuiet =
        engine.isIdle && runner.thread.cycles === cycles && channels.every((each) => each.isQuiet);
      quietTurns = isQuiet ? quietTurns + 1 : 0;
    }
  }

  /** Lets time pass, stopping at every alarm on the way. */
  async advance(duration) {
    const end = this.clock.now() + parseDuration(duration);
    await this.settle();
    do {
      this.clock.moveTo(Math.min(this.clock.nextAlarm, end));
      await this.settle();
    } while (this.clock.now() < end);
  }

  async crash() {
    await this.settle();
    this.node.isDead = true;
    this.node.runner.thread.stop();
    this.node.published.dispose();
    for (const channel of this.node.channels) channel.cut();
    this.clock = new SkippingClock(this.clock.now());
  }

  /** A crash and a new node, perhaps with other code, perhaps some time later. */
  async restart({ definitions = this.definitions, downtime = 0 } = {}) {
    await this.crash();
    this.definitions = definitions;
    this.clock.moveTo(this.clock.now() + parseDuration(downtime));
    await this.boot();
  }

  async ask(kind, given) {
    const answer = await this.node.client.ask(kind, given);
    await this.settle();
    return answer;
  }

  /** Gives the ids. */
  async submitAll(requests) {
    const jobs = requests.map((each) =>
      toSubmission(check(submissionSchema, each), this.node.catalog, this.clock.now()),
    );
    await this.ask("submit", { jobs });
    return jobs.map(({ id }) => id);
  }

  async submit(type, input?, fields = {}) {
    return (await this.submitAll([{ type, input, ...fields }]))[0];
  }

  async run(type, input?, fields?) {
    return this.job(await this.submit(type, input, fields));
  }

  tell(id, kind) {
    return this.ask("tell", { id, letter: { kind } });
  }

  signal(id, name, body = null) {
    const data = encodeAround({ name }, "body", encodeValue(body, "The signal"));
    return this.ask("tell", { id, letter: { kind: "signal", name, data } });
  }

  async retry(id, from?) {
    return (await this.ask("retry", { id, newId: newJobId(), from })).id;
  }

  async read(work) {
    await this.settle();
    return this.store.transact("test", work);
  }

  /** The job as a client would see it, or undefined. */
  async job(id) {
    const [row] = await this.read((transaction) => transaction.read([id]));
    return row && JSON.parse(jobJson(row, waitingForJson(row, this.node.published.get(row.type))));
  }

  async events(id) {
    const lines = await this.read(async (transaction) => {
      const [[pages], [row]] = [await transaction.pages([id]), await transaction.read([id])];
      return pages + row.tail;
    });
    return [...parseEvents(lines)].map((event) => JSON.parse(eventJson(id, event)));
  }

  /** How many stored jobs are in each state. */
  async counts() {
    const totals = {};
    for (const { state, count } of await this.read((transaction) => transaction.counts())) {
      totals[state] = (totals[state] ?? 0) + count;
    }
    return totals;
  }
}

/** The test fails if the engine has logged an error that the test has not taken out of `world.errors`. */
export async function startWorld(definitions, settings = {}, defer = afterThisTest) {
  const world = new World(await openStore(await freshStore(defer)), definitions, settings);
  defer(async () => {
    await world.crash();
    await world.store.close();
    if (world.errors.length > 0) throw world.errors[0];
  });
  await world.boot();
  return world;
}

/** A promise with its two ends, for a task that the test ends when it likes. */
export function gate() {
  const ends = {};
  const promise = new Promise((open, fail) => Object.assign(ends, { open, fail }));
  return Object.assign(promise, ends);
}

/** A world with one job type, named "job". */
export const worldOf = (run, fields = {}) => startWorld([{ name: "job", run, ...fields }]);
