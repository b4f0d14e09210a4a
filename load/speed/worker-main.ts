// The speed suite's worker, for the service at the address that it is given.
import { Client } from "../../src/client/index.js";

const url = process.argv[2];
new Client({ url }).work("work", (n: number) => n + 1, { concurrency: 100 });
console.log(JSON.stringify({ url }));
