// The types of what the route plugins are given.

import type {
  FastifyBaseLogger,
  FastifyInstance,
  FastifyTypeProvider,
  RawReplyDefaultExpression,
  RawRequestDefaultExpression,
  RawServerDefault,
} from "fastify";
import type { z } from "zod";
import type { AsyncLockFreeDictionary } from "../concurrency/index.js";
import type { Catalog } from "../loader/catalog.js";
import type { TypeStatus } from "../model/job-type.js";
import type { Stats, StatsSample } from "../model/stats.js";
import type { AddressGuard } from "../outbound/address-guard.js";
import type { StoreReader } from "../store/reader.js";
import type { ScopedTokens } from "./access/scoped-tokens.js";
import type { ScopeName } from "./access/scopes.js";
import type { BodyCheck } from "./bodies/checks.js";
import type { LargeBody, LargeBodyOutcome } from "./bodies/large.js";
import type { BodyFormat } from "./bodies/parse.js";
import type { ByteBudget } from "./byte-budget.js";
import type { EngineClient } from "./engine-client.js";
import type { Operation } from "./openapi/operation.js";
import type { Hub } from "./watch/hub.js";

declare module "fastify" {
  interface FastifyContextConfig extends BodyFormat {
    /** Its entry in the OpenAPI document. Only a page or a page's file has none. */
    operation?: Operation;
    /** Needs no token, and responds while the service is starting. */
    isPublic?: boolean;
    /** Also takes the token as `?token=`, since browsers cannot set headers on a websocket. */
    takesQueryToken?: boolean;
    /** Also takes the token, with no `Bearer`, in this header. */
    tokenHeader?: string;
    /** Changes something even if it is a `GET`, so neither the read token nor another site's page may call it. */
    isWrite?: boolean;
    /** What a scoped token needs for this route. Without it, every scoped token is refused. */
    scope?: ScopeName;
    /** Lets the body thread check a large body. The handler must then read the body with `checkBody` alone. */
    bodyCheck?: BodyCheck;
  }
}

export interface ZodTypes extends FastifyTypeProvider {
  validator: this["schema"] extends z.ZodType ? z.output<this["schema"]> : unknown;
  serializer: unknown;
}

export type App = FastifyInstance<
  RawServerDefault,
  RawRequestDefaultExpression,
  RawReplyDefaultExpression,
  FastifyBaseLogger,
  ZodTypes
>;

export type Phase = "starting" | "running" | "draining";

export interface StatsSource {
  /** Gives the figures as they are now. */
  read(): Promise<Stats>;
  /** Gives a sample for each of the last seconds, oldest first. */
  history(): StatsSample[];
}

/** The thread that takes large work off the HTTP thread. */
export interface BodyChecker {
  /** Parses and checks a large body, and may take its bytes away. Rejects if it cannot be parsed. */
  check(body: LargeBody): Promise<LargeBodyOutcome>;
  /** Resolves once the catalog can give these types without a long parse of any program. */
  readSignatures(names: readonly string[]): Promise<void>;
}

/** The running service, as its routes see it. */
export interface Core {
  readonly phase: Phase;
  /** Whether it will drain shortly, and wants load balancers to look elsewhere by then. */
  readonly isLeaving: boolean;
  readonly canRunJobs: boolean;
  /** Resolves when the phase is no longer `starting`. */
  readonly started: Promise<void>;
  readonly engine: EngineClient;
  readonly budget: ByteBudget;
  readonly bodyThread: BodyChecker;
  readonly reader: StoreReader;
  readonly hub: Hub;
  readonly catalog: Catalog;
  readonly types: AsyncLockFreeDictionary<string, TypeStatus>;
  readonly stats: StatsSource;
  /** `text` gives the body of `/metrics`. */
  readonly metrics: { text(): Promise<string> };
  /** Only on PostgreSQL. `resolve` gives the id of the job that an id from the SQL function `submit` leads to. */
  readonly sqlIntake?: { resolve(id: string): Promise<string> };
}

export interface RouteOptions {
  core: Core;
  tokens: ScopedTokens;
  guard: AddressGuard;
  openApiJson: () => Promise<string>;
}
