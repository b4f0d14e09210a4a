// Lets `npm start` and `npm test` work in a fresh clone, and after a pull that changed the dependencies.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const root = new URL("../", import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), "utf8"));

function isInstalled([folder, { version, optional }]) {
  if (folder === "" || optional) return true;
  const manifest = `${folder}/package.json`;
  // npm drops the "v" that some packages put before their version.
  return existsSync(new URL(manifest, root)) && readJson(manifest).version.replace(/^v/, "") === version;
}

if (!Object.entries(readJson("package-lock.json").packages).every(isInstalled)) {
  console.error("Installing dependencies. Where SQLite has to be compiled, this takes a minute or two.");
  execSync("npm ci --include=dev", { cwd: root, stdio: "inherit" });
}
