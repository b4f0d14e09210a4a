// Visits pages in one look. With SCREENSHOTS set to a folder, it leaves a picture of each there.
import { join } from "node:path";
import { expect } from "vitest";

const { SCREENSHOTS } = process.env;

export const LOOKS = {
  light: { colorScheme: "light" },
  dark: { colorScheme: "dark" },
  phone: { viewport: { width: 375, height: 720 }, isMobile: true, hasTouch: true },
};

/** Each page is its name, its address, a text that shows it is ready, and what to do first, if anything. */
export async function tour(open, url, look, pages) {
  const page = await open(url, LOOKS[look]);
  for (const [name, address, text, prepare] of pages) {
    await page.goto(`${url}/#/${address}`);
    await prepare?.(page);
    await page.getByRole("main").getByText(text).filter({ visible: true }).first().waitFor();
    await expect.poll(() => page.getByText("Loading…").count()).toBe(0);
    if (SCREENSHOTS)
      await page.screenshot({ path: join(SCREENSHOTS, `${look}-${name}.png`), fullPage: true });

    const tooWide = await page.evaluate(() =>
      [document.documentElement, ...document.querySelectorAll(".card, .table-frame")]
        .filter((element) => element.scrollWidth > element.clientWidth + 1)
        .map((element) => element.className || element.tagName),
    );
    expect(tooWide, name).toEqual([]);
    expect(await page.evaluate(() => getComputedStyle(document.body).colorScheme)).toBe(
      look === "dark" ? "dark" : "light",
    );
  }
}
