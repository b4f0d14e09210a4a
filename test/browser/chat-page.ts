// A React page, as an application would write it. The test bundles it.
import { useChat } from "@ai-sdk/react";
import { createElement as h, StrictMode, useState } from "react";
import { createRoot } from "react-dom/client";
import { chatTransport } from "stepwell/client";
import { useJob, useJobStream } from "stepwell/react";

const url = `${location.origin}/stepwell`;
const stored = () => JSON.parse(sessionStorage.getItem("job") ?? "{}");

const transport = chatTransport({
  url,
  async start({ messages }) {
    const job = await (await fetch("/chat", { method: "POST", body: messages.at(-1).parts[0].text })).json();
    sessionStorage.setItem("job", JSON.stringify(job));
    return job;
  },
});

const output = (label, text) => h("output", { "aria-label": label }, text);

function Hooks({ id, token }) {
  const { job, error } = useJob(id, { url, token });
  const { text, end } = useJobStream(id, { url, token });
  return [
    output("State", job?.state),
    output("Text", text),
    output("End", end),
    output("Error", error?.code),
  ].map((each, key) => h("p", { key }, each));
}

function Chat() {
  const { messages, sendMessage, status, error } = useChat({ id: "chat", transport, resume: true });
  const [isOther, setIsOther] = useState(false);
  const parts = messages.filter(({ role }) => role === "assistant").flatMap((message) => message.parts);
  const { id, token } = stored();
  return h(
    "main",
    null,
    h("button", { type: "button", onClick: () => sendMessage({ text: "Tell me." }) }, "Ask"),
    h("button", { type: "button", onClick: () => setIsOther(true) }, "Another job"),
    output("Answer", parts.map(({ text }) => text ?? "").join("")),
    output("Status", error?.message ?? status),
    h(Hooks, { id: isOther ? "another" : id, token }),
  );
}

createRoot(document.querySelector("div")).render(h(StrictMode, null, h(Chat)));
