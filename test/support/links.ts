import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { root } from "./paths.js";

/** A page without its fenced code blocks. */
export const proseOf = (page: string) => readFileSync(root + page, "utf8").replace(/^```[\s\S]*?^```$/gm, "");

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(page: string) {
  return Array.from(proseOf(page).matchAll(/^#+ (.+)/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

/** The targets of a page's links and pictures, other than those on the web. */
export function targetsOf(page: string) {
  const links = proseOf(page)
    .replace(/`[^`]*`/g, "")
    .matchAll(/\]\(([^)\s]+)\)/g);
  return Array.from(links, ([, target]) => target).filter((target) => !/^https?:/.test(target));
}

/** Tells whether a link on a page leads to one of these files, and to a heading that the file has. */
export function resolves(page: string, target: string, files: string[]) {
  const [path, anchor] = target.split("#");
  const file = path ? posix.join(posix.dirname(page), path) : page;
  return files.includes(file) && (anchor === undefined || anchorsOf(file).includes(anchor));
}

/** The links in the pages among these files that do not resolve among them. */
export function brokenLinks(files: string[]) {
  return files
    .filter((file) => file.endsWith(".md"))
    .flatMap((page) =>
      targetsOf(page)
        .filter((target) => !resolves(page, target, files))
        .map((target) => `${page}: ${target}`),
    );
}
