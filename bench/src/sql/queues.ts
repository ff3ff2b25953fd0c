// Each queue library behind one interface, in its best ordinary set-up.
import { FlexibleApp, IfEventIs, SilentLoggerModule } from "flexible-core";
import { SqlModule } from "flexible-sql";

/** Messages that are published, or handled, at once. */
export const IN_FLIGHT = 32;
export const REDIS = { host: "127.0.0.1", port: 6379 };

export interface Job {
  readonly n: number;
  readonly text: string;
}

export interface QueueSettings {
  readonly library: keyof typeof LIBRARIES;
  readonly url: string;
  /** Of the queue, and of its tables or schema. */
  readonly name: string;
  readonly isOrdered?: boolean;
}

export interface BenchQueue {
  publish(job: Job, key?: string): Promise<unknown>;
  /** Stores a backlog, in any quick way. */
  fill(jobs: readonly Job[], keyOf?: (job: Job) => string): Promise<unknown>;
  consume(handle: (job: Job) => Promise<void>): Promise<unknown>;
  /** Removes what is not in the benchmark's database. */
  remove?(): Promise<unknown>;
}

async function flexible({ url, name, isOrdered }: QueueSettings): Promise<BenchQueue> {
  const builder = (): ReturnType<typeof SqlModule.builder> =>
    SqlModule.builder().withUrl(url).withTablePrefix(`${name}_`).withPublishTimeout(120_000);
  const worker = builder()
    .withQueue(name, { ordered: isOrdered, retry: { delay: 60 * 60 * 1000 } })
    .build();
  const publisher = builder().build();
  await worker.migrate();
  await publisher.run();
  return {
    publish: (job, key) => publisher.publish("job", job, { key }),
    fill: (jobs, keyOf) =>
      Promise.all(jobs.map((job) => publisher.publish("job", job, { key: keyOf?.(job) }))),
    consume: (handle) =>
      FlexibleApp.builder()
        .withLogger(new SilentLoggerModule())
        .addEventSource(worker)
        .addRoute(IfEventIs("job"), ({ event }) => handle(event.data as Job))
        .createApp()
        .run(),
  };
}

async function bullmq({ url, name }: QueueSettings): Promise<BenchQueue> {
  const { createPostgresBackend, Queue, setDefaultBackendFactory, Worker } = await import("bullmq");
  const isOnRedis = url.startsWith("redis");
  if (!isOnRedis) setDefaultBackendFactory(createPostgresBackend as never);
  const connection = (
    isOnRedis ? REDIS : { connectionString: url, schema: name, migrate: true }
  ) as typeof REDIS;
  const queue = new Queue(name, { connection, defaultJobOptions: { removeOnComplete: true } });
  await queue.waitUntilReady();
  let worker: InstanceType<typeof Worker<Job>> | undefined;
  return {
    publish: (job) => queue.add("job", job),
    fill: (jobs) => queue.addBulk(jobs.map((data) => ({ name: "job", data }))),
    consume(handle) {
      worker = new Worker<Job>(name, ({ data }) => handle(data), {
        connection,
        concurrency: IN_FLIGHT,
      });
      return worker.waitUntilReady();
    },
    async remove() {
      await worker?.close(true);
      if (isOnRedis) await queue.obliterate({ force: true });
    },
  };
}

async function graphile({ url, name }: QueueSettings): Promise<BenchQueue> {
  const { Logger, makeWorkerUtils, run } = await import("graphile-worker");
  const shared = { connectionString: url, schema: name, logger: new Logger(() => () => {}) };
  const utils = await makeWorkerUtils(shared);
  await utils.migrate();
  const worker = { localQueue: { size: 500 }, completeJobBatchDelay: 0, failJobBatchDelay: 0 };
  return {
    publish: (job) => utils.addJob("job", job),
    fill: (jobs) => utils.addJobs(jobs.map((payload) => ({ identifier: "job", payload }))),
    consume: (handle) =>
      run({
        ...shared,
        concurrency: IN_FLIGHT,
        noHandleSignals: true,
        preset: { worker },
        taskList: { job: (payload) => handle(payload as Job) },
      }),
  };
}

async function pgBoss({ url, name }: QueueSettings): Promise<BenchQueue> {
  const { default: PgBoss } = await import("pg-boss");
  const boss = await new PgBoss({ connectionString: url, schema: name })
    .on("error", () => {})
    .start();
  await boss.createQueue(name);
  // Its own workers sleep between batches.
  const fetchAll = async (handle: (job: Job) => Promise<void>): Promise<never> => {
    for (;;) {
      const jobs = await boss.fetch<Job>(name, { batchSize: IN_FLIGHT });
      await Promise.all(jobs.map(({ data }) => handle(data)));
      await boss.complete(
        name,
        jobs.map(({ id }) => id),
      );
    }
  };
  return {
    publish: (job) => boss.send(name, job),
    fill: (jobs) => boss.insert(jobs.map((data) => ({ name, data }))),
    consume: async (handle) => void fetchAll(handle),
  };
}

export const LIBRARIES = { flexible, bullmq, graphile, pgBoss };
