// The body thread's entry point. It is given one task at a time.
import { parentPort, workerData } from "node:worker_threads";
import { StepwellError } from "../../model/errors.js";
import { encodeError } from "../../model/stored-error.js";
import { decodeValue } from "../../model/value.js";
import { AddressGuard } from "../../outbound/address-guard.js";
import { readSignature } from "../../programs/signature.js";
import { checkLargeBody, type LoadContext } from "../../server/bodies/large.js";
import type { PackedJobs } from "../../server/packed-jobs.js";
import { toRefusal } from "../../server/refusal.js";
import type { BodyTask, BodyThreadData, FoundTypes, FromBodyThread } from "./body-messages.js";
import { BodyThreadTypes } from "./body-types.js";
import { logToParent } from "./control.js";

const data: BodyThreadData = workerData;
const { allowHosts, serviceMethods } = data;
const guard = new AddressGuard(allowHosts);
const types = new BodyThreadTypes(data);
let onTypes = (_found: FoundTypes): void => {};

function post(message: FromBodyThread, transfer: ArrayBuffer[] = []): void {
  parentPort?.postMessage(message, transfer);
}

const loadContext: LoadContext = async (names) => {
  const found = await new Promise<FoundTypes>((resolve) => {
    onTypes = resolve;
    post({ kind: "findTypes", names });
  });
  const loaded = await types.load(found);
  return loaded && { guard, types: { ...loaded, serviceMethods } };
};

async function run(task: BodyTask): Promise<void> {
  if (task.kind === "readSignature") return post({ kind: "result", result: readSignature(task.source) });
  const outcome = await checkLargeBody(task.body, loadContext);
  const result = outcome.stage === "done" ? (outcome.result as { jobs?: Partial<PackedJobs> }) : undefined;
  const packed = result?.jobs?.bytes?.buffer;
  post({ kind: "result", result: outcome }, packed instanceof ArrayBuffer ? [packed] : []);
}

/** Such an error comes from a job module, and must not fail whichever request is being checked. */
function logUncaught(thrown: unknown): void {
  const error = decodeValue(encodeError(thrown));
  logToParent("error", "Nothing caught an error on the body thread", { error });
}

process.on("uncaughtException", logUncaught).on("unhandledRejection", logUncaught);

parentPort?.on("message", (message: BodyTask | FoundTypes) => {
  if (message.kind === "types") onTypes(message);
  else
    run(message)
      .catch((error: unknown) =>
        post(
          error instanceof StepwellError
            ? { kind: "refusal", refusal: toRefusal(error) }
            : { kind: "fault", error },
        ),
      )
      // If not even the fault can be sent, only the thread's end tells the caller.
      .catch(() => process.exit(1));
});
