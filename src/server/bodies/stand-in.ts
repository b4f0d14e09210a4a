import type { FastifyRequest } from "fastify";
import type { z } from "zod";
import { check } from "../../model/check.js";
import { fromRefusal } from "../refusal.js";
import type { LargeBodyOutcome } from "./large.js";

type CheckedOutcome = Exclude<LargeBodyOutcome, { stage: "unchecked" }>;

/** Takes the place of a body that the body thread has checked, so that the HTTP thread never builds its values. */
export class BodyStandIn {
  #outcome: CheckedOutcome | undefined;
  /** Set while Fastify reads `request.body` to validate it. */
  isValidating = false;
  #isValidated = false;

  constructor(outcome: CheckedOutcome) {
    this.#outcome = { ...outcome, text: undefined };
  }

  /** Whether the route is to take its result. It is not once the real body has been asked for. */
  get isInUse(): boolean {
    return this.#outcome !== undefined;
  }

  /** Throws if the body did not pass the route's schema. */
  validate(): this {
    this.isValidating = false;
    if (this.#outcome?.stage === "schema") throw fromRefusal(this.#outcome.refusal);
    this.#isValidated = true;
    return this;
  }

  /** Gives the check's result, or throws its refusal. It forgets both, since a request may stay open for long. */
  takeResult(): unknown {
    const outcome = this.#outcome;
    this.#outcome = undefined;
    if (outcome?.stage === "done") return outcome.result;
    throw outcome ? fromRefusal(outcome.refusal) : new Error("The body's result has been taken already.");
  }

  /**
   * Lets the hooks of a user's app read and change `request.body`, as they can a small one. The first read calls
   * `parse`, and from then on the request is treated as a small one.
   */
  giveWayOnRead(request: FastifyRequest, parse: () => unknown): void {
    const settle = (value: unknown): unknown => {
      this.#outcome = undefined;
      Object.defineProperty(request, "body", { value, writable: true });
      return value;
    };
    Object.defineProperty(request, "body", {
      get: () => {
        if (this.isValidating) return this;
        const schema = this.#isValidated ? (request.routeOptions.schema?.body as z.ZodType) : undefined;
        return settle(schema ? check(schema, parse()) : parse());
      },
      set: (value: unknown) => void (value === this || settle(value)),
    });
  }
}
