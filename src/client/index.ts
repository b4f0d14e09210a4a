// The entry point `stepwell/client`: a typed client of the HTTP API, for Node and browsers.

export type { JobState } from "../model/job.js";
export type { HistorySample, Stats, StatsHistory, StatsSample } from "../model/stats.js";
export type { StoredError } from "../model/stored-error.js";
export type { IssuedToken, TokenInfo, TokenRequest } from "../model/token.js";
export type { Wait } from "../model/wait.js";
export type {
  BulkRequest,
  BulkResult,
  EventPage,
  FailureGroup,
  Failures,
  Job,
  JobChange,
  JobEvent,
  JobFilter,
  JobPage,
  JobProgress,
  JobSelection,
  JobTotal,
  JobTypeInfo,
  ScheduleInfo,
  StatsFrame,
  StreamEntry,
  StreamPage,
  WatchToken,
} from "../model/wire.js";
export type { LimitInfo, LimitRequest, QueueInfo, RemoteTask } from "../model/worker-wire.js";
export { type ChatJob, type ChatTransportOptions, chatTransport } from "./chat-transport.js";
export { Client, type SubmitOptions } from "./client.js";
export { JobError, RequestError } from "./errors.js";
export type { Feed } from "./feed.js";
export { submitInTransaction } from "./in-transaction.js";
export { JsonText } from "./json.js";
export type { FeedStatus } from "./reconnecting-socket.js";
export type { ScheduleRequest } from "./schedules-api.js";
export { Transcript } from "./transcript.js";
export type { ClientOptions } from "./transport.js";
export type { Submission } from "./typing.js";
export type { TaskHandler, WorkerTask } from "./worker/task.js";
export type { Worker, WorkOptions } from "./worker/worker.js";
