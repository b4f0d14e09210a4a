import { expect, test } from "vitest";
import { TurnoverMap } from "#src/platform/turnover-map.js";

test("it keeps what stays, in order, while thousands of entries pass through", () => {
  const map = new TurnoverMap();
  for (let key = 0; key < 5000; key++) {
    map.set(key, `value ${key}`);
    if (key % 1000 !== 0) map.delete(key);
  }
  expect([...map.values()]).toEqual([0, 1000, 2000, 3000, 4000].map((key) => `value ${key}`));
  expect([map.size, map.get(1000), map.get(1001)]).toEqual([5, "value 1000", undefined]);
});
