// Plays one scenario against the real engine and runner, and gives its history.
import { parseEvents } from "../../src/model/event.js";
import type { Wait } from "../../src/model/wait.js";
import { seeded } from "../chaos/random.js";
import { ACTIONS, control, deploy, deploymentFor, signal, submit } from "./actions.js";
import type { History } from "./history.js";
import { InjectedFailure } from "./recording-store.js";
import type { Scenario } from "./scenario.js";
import { World } from "./world.js";

const MAX_WAIT_MS = 10_000;
/** Far more alarms than the jobs of any scenario need in order to end. */
const MAX_ALARMS = 2000;
const ALARMS_BETWEEN_LOOKS = 20;

/**
 * Makes `Math.random` and `performance.now` repeat themselves, and gives a function that undoes this. Job ids differ
 * from run to run, but the engine only compares them, and they always sort in the order of their making.
 */
function fixChance({ setup, turnMs }: Scenario, world: World): () => void {
  const { random } = Math;
  const draw = seeded(setup, "Math.random");
  Math.random = () => draw(2 ** 30) / 2 ** 30;
  performance.now = () => world.busyRounds * turnMs;
  return () => {
    Math.random = random;
    Reflect.deleteProperty(performance, "now");
  };
}

/** Resumes the paused jobs, and sends the signals that jobs say they wait for. False if none asks for either. */
function giveWhatJobsAskFor(world: World): boolean {
  const { length } = world.history.requests;
  for (const { id, row } of world.liveJobs) {
    const waits: Wait[] = JSON.parse(row.waitingFor ?? "[]");
    for (const { kind, name = "" } of waits) {
      if (kind === "resume") control(world, id, "resume");
      if (kind === "signal") signal(world, id, name);
    }
  }
  return world.history.requests.length > length;
}

/** Ends the faults, and runs until nothing is left to happen. A restart would hide a stuck job, so it avoids one. */
async function runOut(world: World): Promise<void> {
  world.failures = undefined;
  if (world.hasChangedCode) await deploy(world, { ...world.deployment, hasChangedCode: false }, 0);
  for (let alarms = 1; alarms < MAX_ALARMS; alarms++) {
    const hasRung = await world.ringNextAlarm();
    // A job that polls for another never runs out of alarms.
    if (hasRung && alarms % ALARMS_BETWEEN_LOOKS !== 0) continue;
    await world.viewLiveJobs();
    if (!giveWhatJobsAskFor(world) && !hasRung) return;
  }
  throw new Error("The jobs go on for ever.");
}

/** Plays the scenario to its end. What goes wrong on the way is in the history's `errors`. */
export async function play(scenario: Scenario): Promise<History> {
  const world = new World(deploymentFor(scenario.setup));
  const restoreChance = fixChance(scenario, world);
  const { history } = world;
  try {
    world.start();
    for (const { program, variant } of scenario.jobs) submit(world, program, variant);
    for (const move of scenario.moves) {
      for (let left = move.alarms; left > 0; left--) await world.ringNextAlarm(MAX_WAIT_MS);
      await world.turn(move.turns);
      await ACTIONS[move.action]?.run(world, move);
    }
    await runOut(world);
    history.ticketsLeft = await world.tickets();
    for (const id of history.jobs.keys()) {
      history.journals.set(id, [...parseEvents(await world.journal(id))]);
      history.streams.set(id, await world.stream(id));
    }
  } catch (error) {
    history.errors.push(error);
  } finally {
    world.kill();
    await world.store.close();
    restoreChance();
  }
  history.errors.push(...world.errors.filter((error) => !(error instanceof InjectedFailure)));
  return history;
}
