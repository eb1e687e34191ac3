// Loses a race on purpose and asks why, with node-redis: node why.js [redis://127.0.0.1:6379]
import { createClient, createClientPool, WatchError } from "redis";
import { url } from "./drain.js";

const rival = await createClient({ url, name: "rival" }).connect();

async function attempt(client) {
  await client.watch("example:stock");
  await rival.incr("example:stock");
  await client.multi().decr("example:stock").exec();
}

async function explain(client) {
  try {
    await attempt(client); // watch, read, multi, write, exec
  } catch (error) {
    if (!(error instanceof WatchError)) throw error;
    console.log(await client.sendCommand(["TXN", "WHY"]));
  }
}

const lone = await createClient({ url }).connect();
await explain(lone);

const pool = createClientPool({ url }, { minimum: 3 });
await pool.connect();
await pool.execute(explain);

await Promise.all([rival, lone, pool].map((client) => client.close()));
