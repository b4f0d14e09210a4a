// Holds the source to the rules in import-rules.mjs. Biome's `noImportCycles` also forbids any circle at run time.
import { readdirSync, readFileSync } from "node:fs";
import { importFaults } from "./import-rules.mjs";

const root = new URL("..", import.meta.url);

const files = ["src/", "routes/"]
  .flatMap((folder) =>
    readdirSync(new URL(folder, root), { recursive: true }).map(
      (name) => folder + name.replaceAll("\\", "/"),
    ),
  )
  .filter((file) => /\.tsx?$/.test(file));
const faults = importFaults(new Map(files.map((file) => [file, readFileSync(new URL(file, root), "utf8")])));
console.log(faults.join("\n") || `The imports of ${files.length} files go the right way.`);
process.exitCode = faults.length > 0 ? 1 : 0;
