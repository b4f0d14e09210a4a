// Keeps the page's one websocket, and publishes the connection's status and the latest stats. It does not subscribe to
// the topic `jobs`, which on a busy service is thousands of frames a second: a change in the stats triggers the queries
// to fetch again.
import { type Feed, RequestError, type Stats, type StatsFrame } from "../../client/index.js";
import { Cell } from "../cell.js";
import { api } from "./api.js";

/** Stats come every second, so after this much silence the connection counts as lost, even if it has not closed. */
const SILENCE_MS = 5000;
/** Refresh at least this often: the counters are one node's, and do not show all that other nodes do. */
const MAX_REFRESH_GAP_MS = 5000;
/** A smaller offset between the clocks is ignored, since it may be only a frame's latency. */
const MIN_OFFSET_MS = 2000;

export type ConnectionStatus = "connecting" | "live" | "lost" | "locked";

export const connection = new Cell<ConnectionStatus>("connecting");
export const feed = new Cell<Feed | undefined>(undefined);
export const stats = new Cell<Stats | undefined>(undefined);
/** Goes up whenever what the page shows may have changed. */
export const revision = new Cell(0);

let silence: number | undefined;
let refreshedAt = 0;
let clockOffsetMs = 0;

/** The service's time, since a browser's clock may be minutes out. */
export function now(): number {
  return Date.now() + clockOffsetMs;
}

/** Makes the page's queries fetch again. */
export function refresh(): void {
  refreshedAt = performance.now();
  revision.value++;
}

function restartSilenceTimer(): void {
  window.clearTimeout(silence);
  silence = window.setTimeout(onConnectionLost, SILENCE_MS);
}

function applyStats(next: Stats): void {
  const fingerprint = (of?: Stats): string => JSON.stringify([of?.counters.events, of?.jobs]);
  const hasChanged = fingerprint(next) !== fingerprint(stats.value);
  stats.value = next;
  if (hasChanged || performance.now() - refreshedAt > MAX_REFRESH_GAP_MS) refresh();
}

function onStatsFrame(frame: StatsFrame): void {
  const offsetMs = Date.parse(frame.at) - Date.now();
  clockOffsetMs = Math.abs(offsetMs) > MIN_OFFSET_MS ? offsetMs : 0;
  connection.value = "live";
  restartSilenceTimer();
  applyStats(frame);
}

function disconnect(): void {
  window.clearTimeout(silence);
  feed.value?.close();
  feed.value = undefined;
}

/** Fetches the stats, and gives false if the token is refused. A browser does not say why a websocket failed. */
async function fetchStats(): Promise<boolean> {
  try {
    applyStats(await api().stats());
    return true;
  } catch (error) {
    // A 403 counts too: a watch token for one job is valid, but may not read the stats.
    if (!(error instanceof RequestError && [401, 403].includes(error.status))) return true;
    disconnect();
    stats.value = undefined;
    connection.value = "locked";
    return false;
  }
}

/**
 * Shows the connection as lost, and polls the stats while the feed reconnects by itself. The polling also keeps the
 * page working behind a proxy that blocks websockets.
 */
function onConnectionLost(): void {
  connection.value = "lost";
  restartSilenceTimer();
  void fetchStats();
}

/** Opens a new connection with the current token. Gives false if the service refuses it. */
export async function connect(): Promise<boolean> {
  disconnect();
  if (!(await fetchStats())) return false;
  connection.value = "connecting";
  feed.value = api().feed({
    onStatus: (status) => {
      if (status === "connected") connection.value = "live";
      if (status === "disconnected") onConnectionLost();
    },
  });
  feed.value.onStats(onStatsFrame);
  restartSilenceTimer();
  return true;
}
