import { expect, onTestFinished, test } from "vitest";
import { channelHandles, QueueChannel } from "#src/server/threads/queue-channel.js";

test("both ends can send more than the queues hold at once, and all arrives in order", async () => {
  const ends = channelHandles().map((handle) => new QueueChannel(handle));
  onTestFinished(() => ends.forEach((end) => void end.close()));
  const messages = [
    "small",
    "🦆".repeat(3e6),
    `x${"🦆".repeat(1e5)}`,
    ...Array.from({ length: 1000 }, (_, n) => n),
  ];
  for (const end of ends) {
    for (const message of messages) end.send(message);
    end.flush();
  }
  const received = ends.map((end) => {
    const list = [];
    end.listen((message) => list.push(message));
    return list;
  });
  await expect.poll(() => received.map(({ length }) => length)).toEqual([messages.length, messages.length]);
  for (const list of received) expect(list.every((message, index) => message === messages[index])).toBe(true);
});
