import { checkTarget } from "../harness/report.js";
import { call } from "../support/api.js";
import { startService } from "../support/service.js";

/** Checks that the time a parent takes grows linearly with its number of children. */
export async function children(): Promise<void> {
  const service = await startService();
  const time = async (count: number): Promise<number> => {
    const began = performance.now();
    const body = { type: "parent", input: { children: count } };
    const { output } = await call<{ output: unknown }>(`${service.url}/jobs?wait=2m`, body);
    if (output !== count) throw new Error(`A parent of ${count} children gave ${output}.`);
    return performance.now() - began;
  };
  await time(6000);
  const [few, many] = [await time(2000), await time(20_000)];
  checkTarget(`2,000 children take ${few.toFixed(0)} ms, and ten times as many take`, many / few, "×", {
    max: 12,
  });
  await service.stop();
}
