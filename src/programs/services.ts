import { wrap } from "../expressions/program/index.js";
import { quote, StepwellError } from "../model/errors.js";
import { encodeValue, jsonOf } from "../model/value.js";
import { OutboundClient } from "../outbound/outbound-client.js";
import { withTask } from "../runner/current-task.js";
import type { JobContext, JobStep } from "../runner/definition.js";
import { encodeResult } from "../runner/steps/task-result.js";
import type { TaskOptions } from "../runner/task-types.js";
import { awaitDeploy } from "./await-deploy.js";
import { type CallSettings, HTTP_METHODS, httpStep } from "./http.js";

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const TAKEN = ["job", "http", "__proto__"];

interface RegisteredService {
  wrapper: ReturnType<typeof wrap>;
  methods: string[];
  file: string;
}

/** Whether a value can be passed on without a JSON round trip. `undefined` can, so that a method's default applies. */
function isSimple(value: unknown): boolean {
  return value == null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

/** All that programs can call beside `job`: the built-in `http` and `stream`, and what the job modules export as `services`. */
export class Services {
  readonly #services = new Map<string, RegisteredService>();
  readonly #outbound: OutboundClient;

  constructor(allowHosts: readonly string[] = []) {
    this.#outbound = new OutboundClient(allowHosts);
  }

  /** The names of each service's methods. */
  get methods(): Record<string, string[]> {
    const given = [...this.#services].map(([name, { methods }]) => [name, methods]);
    return { http: HTTP_METHODS, stream: ["write"], ...Object.fromEntries(given) };
  }

  /** Registers a module's export `services`. Throws if one has no methods, or its name is unusable or taken. */
  add(services: unknown, file: string): void {
    const refuse = (reason: string): StepwellError =>
      new StepwellError("invalid_module", `Cannot load the services of ${file}: ${reason}.`);
    if (typeof services !== "object" || services === null || Array.isArray(services))
      throw refuse("`services` must be an object, such as { pager: new Pager() }");

    for (const [name, instance] of Object.entries(services)) {
      if (!NAME.test(name) || TAKEN.includes(name))
        throw refuse(`a program could not call a service named ${quote(name)}; give it another name`);
      const wrapper = Object(instance) === instance ? wrap(instance) : undefined;
      if (!wrapper || wrapper.methodNames.length === 0)
        throw refuse(`${quote(name)} has no methods; give an object, such as { send(text) {…} }`);
      const existing = this.#services.get(name);
      if (existing && existing.wrapper.instance !== instance)
        throw refuse(`${existing.file} has a service named ${quote(name)} too; rename one`);
      this.#services.set(name, { wrapper, methods: wrapper.methodNames, file });
    }
  }

  /** Makes the step for one call. If no module offers the method any more, the step pauses the job until a deploy. */
  call(
    job: JobContext,
    name: string,
    method: string,
    args: unknown[],
    settings: CallSettings,
  ): JobStep<unknown> {
    if (name === "http") return httpStep(job, this.#outbound, method, args, settings);
    const step = `${name}.${method}`;
    const service = this.#services.get(name);
    const options = settings.options as TaskOptions | undefined;
    if (!service && step === "stream.write")
      return job.invokeTaskAndWait(step, ({ stream }) => stream.write(args[0]), options);
    if (!service?.methods.includes(method)) {
      const message = `The program calls ${quote(step)}, which no job module offers now. Deploy that service again, or cancel the job.`;
      return awaitDeploy(step, message);
    }
    const texts = args.map((argument) =>
      isSimple(argument) ? undefined : jsonOf(encodeValue(argument, `An argument of ${step}`)),
    );
    return job.invokeTaskAndWait(
      step,
      async (task) => {
        // Parsed again for each attempt, in case the last one changed them.
        const given = texts.map((text, index) => (text === undefined ? args[index] : JSON.parse(text)));
        const result = await withTask(task, () => service.wrapper.invoke(method, ...given));
        return isSimple(result) ? result : JSON.parse(jsonOf(encodeResult(result, step)));
      },
      options,
    );
  }
}
