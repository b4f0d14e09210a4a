// Opens SQLite connections, and works around a crash in the driver.
//
// better-sqlite3 12, built against the headers of Node 24.19 or later, can abort the process when the garbage collector
// frees one of its objects. Version 13 does not run on Node 20. So on Node 24 every connection and statement is kept
// from being collected. They are few, since each SQL text is prepared once.
import Database from "better-sqlite3";

const IS_AFFECTED = Number.parseInt(process.versions.node, 10) >= 24;
const kept: object[] = [];

/** Keeps an object of the driver's from being collected. `connect` does so for connections and statements. */
export function keep<Made extends object>(made: Made): Made {
  if (IS_AFFECTED) kept.push(made);
  return made;
}

/** Opens a connection. Never open one in another way, since the workaround would miss it. */
export function connect(path: string, options?: Database.Options): Database.Database {
  const database = keep(new Database(path, options));
  if (!IS_AFFECTED) return database;

  const prepareOnly = database.prepare.bind(database);
  const prepare = (sql: string): Database.Statement => keep(prepareOnly(sql));
  // The driver's own `pragma` makes a statement that cannot be reached from here, and so not kept.
  const pragma = (source: string, { simple }: Database.PragmaOptions = {}): unknown => {
    const statement = prepare(`PRAGMA ${source}`);
    if (!statement.reader) return void statement.run();
    return simple ? statement.pluck().get() : statement.all();
  };
  return Object.assign(database, { prepare, pragma });
}
