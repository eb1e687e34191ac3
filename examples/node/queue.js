// A BullMQ queue, which is all scripts, streams and blocking pops: node queue.js [redis://127.0.0.1:6379]
import { FlowProducer, Queue, QueueEvents, Worker } from "bullmq";
import Redis from "ioredis";

const connection = new Redis(process.argv[2] ?? "redis://127.0.0.1:6379", { maxRetriesPerRequest: null });
const queueName = "example-squares";
const queue = new Queue(queueName, { connection });
const events = new QueueEvents(queueName, { connection });
const flows = new FlowProducer({ connection });
await events.waitUntilReady();

async function work(job) {
  if (job.name === "flaky" && job.attemptsMade === 0) throw new Error("the first try fails");
  if (job.name === "sum") return Object.values(await job.getChildrenValues()).reduce((a, b) => a + b);
  return job.data.n ** 2;
}
const worker = new Worker(queueName, work, { connection, concurrency: 4 });

const jobs = await queue.addBulk([
  { name: "plain", data: { n: 1 } },
  { name: "urgent", data: { n: 2 }, opts: { priority: 1 } },
  { name: "late", data: { n: 3 }, opts: { delay: 100 } },
  { name: "flaky", data: { n: 4 }, opts: { attempts: 2, backoff: { type: "fixed", delay: 50 } } },
]);
const children = [5, 6].map((n) => ({ name: "part", data: { n }, queueName }));
jobs.push((await flows.add({ name: "sum", queueName, children })).job);

for (const job of jobs) console.log(`${job.name}: ${await job.waitUntilFinished(events)}`);
console.log(`completed: ${await queue.getCompletedCount()}, failed: ${await queue.getFailedCount()}`);

await worker.close();
await queue.obliterate();
await Promise.all([queue.close(), events.close(), flows.close()]);
await connection.quit();
