import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { channelHandles, QueueChannel } from "#src/service/threads/queue-channel.js";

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

test("a thread whose turns are long does not take a turn for every batch", async () => {
  const [sender, receiver] = channelHandles().map((handle) => new QueueChannel(handle));
  onTestFinished(() => receiver.close());
  for (let message = 0; message < 5000; message++) sender.send(message);
  sender.flush();
  let received = 0;
  receiver.listen(() => received++);
  expect(received).toBe(256);
  let turns = 0;
  for (; received < 5000; turns++) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    await setImmediate();
  }
  expect(turns).toBe(1);
});
