// Bundles the dashboard into dist/src/dashboard, where routes/dashboard.ts looks for it. tsc checks its types.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = new URL("..", import.meta.url);

// The bundle holds copies of these, and their licences ask that the notices go with every copy.
const notices = ["preact", "uplot"].map(
  (name) =>
    `/*! ${name}\n${readFileSync(new URL(import.meta.resolve(`${name}/package.json`).replace(/package\.json$/, "LICENSE")), "utf8")}*/`,
);

await build({
  absWorkingDir: fileURLToPath(root),
  entryPoints: {
    app: "src/dashboard/main.tsx",
    index: "src/dashboard/index.html",
    icon: "src/dashboard/icon.svg",
  },
  outdir: "dist/src/dashboard",
  loader: { ".html": "copy", ".svg": "copy" },
  footer: { js: notices.join("\n") },
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2023",
  logLevel: "warning",
});
