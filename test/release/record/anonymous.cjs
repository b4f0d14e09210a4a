// Preloaded into a service that writes a fixture. Its rows count their own lengths, so paths and the host's name
// are kept out of them, not cut out afterwards.
const { syncBuiltinESMExports } = require("node:module");
const os = require("node:os");
const { basename } = require("node:path");

os.hostname = () => "localhost";
syncBuiltinESMExports();

const lineOf = (frame) => `\n    at ${basename(frame.getFileName() ?? "native")}:${frame.getLineNumber()}`;
Error.prepareStackTrace = (error, frames) => `${error}${frames.slice(0, 2).map(lineOf).join("")}`;
