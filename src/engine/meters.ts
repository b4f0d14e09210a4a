import { CounterInt64, type CounterInt64Handle } from "../concurrency/index.js";
import {
  COUNTER_NAMES,
  type CounterName,
  ENGINE_DURATION_NAMES,
  type EngineDurationName,
} from "../model/stats.js";
import { Histogram } from "../platform/histogram.js";
import { recordOf } from "../platform/record-of.js";
import { HistoryBuffer } from "./history.js";

export interface MetersHandle {
  counters: Record<CounterName, CounterInt64Handle>;
  durations: Record<EngineDurationName, SharedArrayBuffer>;
}

/** The engine's counters and histograms, in shared memory: it writes them and the HTTP thread reads them directly. */
export class Meters {
  readonly counters: Record<CounterName, CounterInt64>;
  readonly durations: Record<EngineDurationName, Histogram>;
  /** This is not shared: only the engine uses it. */
  readonly history = new HistoryBuffer();

  constructor(handle?: MetersHandle) {
    this.counters = recordOf(COUNTER_NAMES, (name) =>
      handle ? CounterInt64.from(handle.counters[name]) : new CounterInt64(),
    );
    this.durations = recordOf(ENGINE_DURATION_NAMES, (name) => new Histogram(handle?.durations[name]));
  }

  /** What another thread passes to the constructor to share these figures. */
  get handle(): MetersHandle {
    return {
      counters: recordOf(COUNTER_NAMES, (name) => this.counters[name].handle),
      durations: recordOf(ENGINE_DURATION_NAMES, (name) => this.durations[name].handle),
    };
  }
}
