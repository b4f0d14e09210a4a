// The process that `keepLocks` starts. It holds read locks on a store's files until its standard input ends.
import { connect } from "./connect.js";
import { lockPathOf } from "./file.js";

// A supervisor may signal every process of the service, which needs the locks until it has drained.
for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => {});

const [, , store = ""] = process.argv;
const lock = connect(lockPathOf(store), { readonly: true });
lock.exec("BEGIN; SELECT 1 FROM sqlite_schema");
// In WAL mode a connection that has read once keeps its locks on the database and on `-shm`. It has no transaction
// open, so it holds up no checkpoint.
const database = connect(store, { readonly: true });
database.exec("SELECT 1 FROM sqlite_schema");

// The listener also keeps the connections from being collected.
process.stdin.resume().on("close", () => {
  lock.close();
  database.close();
});
process.stdout.on("error", () => {}).write("\n");
