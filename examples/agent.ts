import { defineJob, type Task, TimeoutError } from "stepwell";
import { z } from "zod";

const MAX_TURNS = 8;

interface ToolCall {
  id: string;
  type: "function";
  function: { name: string; arguments: string };
}

interface Message {
  role: "system" | "user" | "assistant" | "tool";
  content: string;
  tool_calls?: ToolCall[];
  tool_call_id?: string;
}

/** A piece of an answer, as the chat completions API streams it. */
interface Delta {
  content?: string | null;
  tool_calls?: { index: number; id?: string; function?: { name?: string; arguments?: string } }[];
}

const refundSchema = z.object({ order: z.string() });
const TOOLS = [
  {
    type: "function",
    function: { name: "refund", description: "Refunds an order.", parameters: z.toJSONSchema(refundSchema) },
  },
];

/** Streams from an OpenAI-compatible endpoint. A connection that breaks throws, and the task is tried again. */
async function* fromEndpoint(url: string, messages: Message[], signal: AbortSignal): AsyncGenerator<Delta> {
  const { MODEL: model, MODEL_KEY: key } = process.env;
  const response = await fetch(`${url.replace(/\/$/, "")}/chat/completions`, {
    method: "POST",
    headers: { "content-type": "application/json", ...(key && { authorization: `Bearer ${key}` }) },
    body: JSON.stringify({ model, messages, tools: TOOLS, stream: true }),
    signal,
  });
  if (!response.ok || !response.body) throw new Error(`The model's endpoint gave ${response.status}.`);
  let rest = "";
  let isWhole = false;
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const lines = (rest + text).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) {
      const data = /^data:(.*)/s.exec(line)?.[1]?.trim();
      if (data === "[DONE]") return;
      const { choices, error } = data ? JSON.parse(data) : { choices: [], error: undefined };
      if (error) throw new Error(`The model's endpoint failed: ${error.message}`);
      isWhole ||= Boolean(choices?.[0]?.finish_reason);
      if (choices?.[0]?.delta) yield choices[0].delta;
    }
  }
  if (!isWhole) throw new Error("The model's answer was cut short.");
}

/** Plays a model's part from a script. */
async function* fromStandIn(messages: Message[]): AsyncGenerator<Delta> {
  const last = messages.at(-1);
  const text =
    last?.role === "tool"
      ? `The tool says: ${last.content}`
      : "I am a scripted stand-in, not a model; set MODEL_URL for a real one. I will ask to refund order 1042.";
  for (const content of text.split(/(?<= )/)) {
    await new Promise((resolve) => setTimeout(resolve, 40));
    yield { content };
  }
  if (last?.role !== "tool")
    yield {
      tool_calls: [{ index: 0, id: "call-1", function: { name: "refund", arguments: '{"order":"1042"}' } }],
    };
}

/** Writes the model's words to the job's stream as they come, and gives its whole message. */
async function ask(messages: Message[], { stream, signal }: Task): Promise<Message> {
  const url = process.env.MODEL_URL;
  const calls: ToolCall[] = [];
  let content = "";
  for await (const delta of url ? fromEndpoint(url, messages, signal) : fromStandIn(messages)) {
    content += delta.content ?? "";
    if (delta.content) await stream.write(delta.content);
    for (const { index, id = "", function: part } of delta.tool_calls ?? []) {
      calls[index] ??= { id, type: "function", function: { name: "", arguments: "" } };
      calls[index].function.name += part?.name ?? "";
      calls[index].function.arguments += part?.arguments ?? "";
    }
  }
  if (content && calls.length > 0) await stream.write("\n\n");
  return { role: "assistant", content, ...(calls.length > 0 && { tool_calls: calls }) };
}

function orderOf({ function: call }: ToolCall): string | undefined {
  try {
    return call.name === "refund" ? refundSchema.parse(JSON.parse(call.arguments)).order : undefined;
  } catch {
    return undefined;
  }
}

export default defineJob({
  name: "agent",
  description:
    "Streams a model's answer, and has a person approve its refunds by a link in the service's log. Needs --public-url.",
  input: z.object({ prompt: z.string() }),
  *run({ prompt }, job) {
    const messages: Message[] = [
      { role: "system", content: "You help the customers of a shop. Be brief." },
      { role: "user", content: prompt },
    ];
    let requests = 0;

    function* refund(order: string) {
      // A name for each, so that a late answer to one request cannot approve the next.
      const approval = `approve refund ${++requests}`;
      const url = yield* job.signalUrl(approval, { expiresIn: "3d" });
      // An application would mail it. It must stay out of the stream, which the customer reads.
      yield* job.invokeTaskAndWait("ask for approval", ({ log }) =>
        log.info({ order, url }, "Approve a refund"),
      );
      try {
        yield* job.waitForSignal(approval, { timeout: "3d" });
      } catch (error) {
        if (error instanceof TimeoutError) return "Nobody approved the refund.";
        throw error;
      }
      // An application would call its payment service here, with `key` as the idempotency key.
      return yield* job.invokeTaskAndWait(
        "refund",
        () => `Order ${order} is refunded, in this example only.`,
      );
    }

    for (let turn = 0; turn < MAX_TURNS; turn++) {
      const answer = yield* job.invokeTaskAndWait("model", (task) => ask(messages, task), { timeout: "5m" });
      messages.push(answer);
      if (!answer.tool_calls) return answer.content;
      for (const call of answer.tool_calls) {
        const order = orderOf(call);
        const content =
          order === undefined ? "The only tool is refund({order: string})." : yield* refund(order);
        messages.push({ role: "tool", tool_call_id: call.id, content });
      }
    }
    throw new Error(`The model has not finished after ${MAX_TURNS} turns.`);
  },
});
