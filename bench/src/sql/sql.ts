import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createConnection } from "mysql2/promise";
import { Client } from "pg";
import { contest, type Outcome } from "../harness/contest";
import { costRatio, figureOf, printTable, rounded, verdict, withRange } from "../harness/figures";
import { skipped } from "../harness/speed";
import type { Suite } from "../harness/suite";
import type { QueueInput } from "./sql-contender";

const [ROUNDS, WARM_UPS, FAST, SLOW] = [11, 2, 4000, 500];
const [OURS, ORDERED, BULL] = ["PostgreSQL", "PostgreSQL, ordered", "BullMQ on Redis"];
const GRAPHILE = "graphile-worker";
const [MILLION, PARKED] = ["PostgreSQL, a million waiting", "PostgreSQL, ordered, 50,000 parked"];

type Entry = Omit<QueueInput, "name">;
/** Ours, the one beside it, and how many times as fast ours is to be. */
type Aim = readonly [string, string, number];
type Urls = Readonly<Record<"postgres" | "mariadb" | "sqlite", string>>;

function entriesFor({ postgres, mariadb, sqlite }: Urls): Record<string, Entry> {
  const ours = (url: string, isOrdered = false): Entry => ({
    library: "flexible",
    url,
    isOrdered,
    messagesInRound: FAST,
  });
  return {
    [OURS]: ours(postgres),
    [ORDERED]: ours(postgres, true),
    SQLite: ours(sqlite),
    "SQLite, ordered": ours(`${sqlite}-ordered`, true),
    MariaDB: ours(mariadb),
    "MariaDB, ordered": ours(mariadb, true),
    [BULL]: { library: "bullmq", url: "redis:", messagesInRound: FAST },
    "BullMQ on PostgreSQL": { library: "bullmq", url: postgres, messagesInRound: SLOW },
    [GRAPHILE]: { library: "graphile", url: postgres, messagesInRound: FAST },
    "pg-boss": { library: "pgBoss", url: postgres, messagesInRound: SLOW },
  };
}

async function measure(
  work: string,
  entries: Record<string, Entry>,
  aims: readonly Aim[],
): Promise<object> {
  const module = require.resolve("./sql-contender");
  const entrants = Object.entries(entries).map(([name, entry]) => {
    const input: QueueInput = { ...entry, name: `bench${randomBytes(4).toString("hex")}` };
    return { name, module, input };
  });
  const outcomes = await contest(entrants, { rounds: ROUNDS, warmUps: WARM_UPS, milliseconds: 0 });
  const named = (name: string): Outcome => outcomes.find((each) => each.name === name)!;

  const speeds = outcomes.map((outcome) => ({
    name: outcome.name,
    perSecond: figureOf(outcome.samples.map(({ wall }) => 1e9 / wall)),
    ofBull: costRatio(named(BULL), outcome, "wall"),
    heap: Number(outcome.facts.heap) / 2 ** 20,
  }));
  printTable([
    [work, "a second", `beside ${BULL}`, "heap, MiB"],
    ...speeds.map(({ name, perSecond, ofBull, heap }) => [
      name,
      withRange(perSecond),
      withRange(ofBull),
      heap ? rounded(heap) : "",
    ]),
  ]);
  const ratios = aims.map(([ours, peer, aim]) => ({
    pair: `${ours} beside ${peer}`,
    ratio: costRatio(named(peer), named(ours), "wall"),
    aim,
  }));
  printTable([
    [work, "by throughput", "aim"],
    ...ratios.map(({ pair, ratio, aim }) => [
      pair,
      withRange(ratio),
      `${rounded(aim)}: ${verdict(ratio.median >= aim)}`,
    ]),
  ]);
  return { work, speeds, ratios };
}

async function measureAll(urls: Urls, only: string): Promise<object[]> {
  const entries = entriesFor(urls);
  const withBacklog = Object.entries(entries).map(([name, entry]): [string, Entry] => [
    name,
    { ...entry, backlog: (ROUNDS + WARM_UPS) * entry.messagesInRound + 2000 },
  ]);
  const consumers = Object.fromEntries(withBacklog);
  // It fetches in batches, but publishes one by one.
  const publishers = { ...entries, [GRAPHILE]: { ...entries[GRAPHILE]!, messagesInRound: SLOW } };
  const results = [];
  if ("published".includes(only))
    results.push(await measure("published", publishers, [[OURS, BULL, 0.8]]));
  if (!"consumed".includes(only)) return results;
  const strained = {
    [MILLION]: { ...consumers[OURS]!, backlog: 1_000_000 },
    [PARKED]: { ...consumers[ORDERED]!, parked: 50_000 },
  };
  const aims: Aim[] = [
    [OURS, BULL, 1],
    [ORDERED, OURS, 0.5],
    [MILLION, OURS, 2 / 3],
    [PARKED, ORDERED, 2 / 3],
  ];
  return [...results, await measure("consumed", { ...consumers, ...strained }, aims)];
}

export const sql: Suite = {
  name: "sql",
  title: "flexible-sql, with 32 messages of 200 bytes in flight",
  async run(only) {
    const [postgres, mariadb] = ["postgres://postgres@127.0.0.1", "mariadb://root@127.0.0.1"];
    const client = new Client(`${postgres}/postgres`);
    let connection;
    try {
      await client.connect();
      connection = await createConnection(mariadb);
    } catch (error) {
      await client.end();
      return skipped(`it needs ${postgres}, ${mariadb} and Redis (${String(error)}).`);
    }
    const name = `flexible_bench_${randomBytes(6).toString("hex")}`;
    const folder = mkdtempSync(join(tmpdir(), "flexible-bench-"));
    try {
      await client.query(`CREATE DATABASE ${name}`);
      await connection.query(`CREATE DATABASE ${name}`);
      const sqlite = `sqlite:${join(folder, name)}`;
      return await measureAll(
        { postgres: `${postgres}/${name}`, mariadb: `${mariadb}/${name}`, sqlite },
        only,
      );
    } finally {
      await client
        .query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`)
        .finally(() => client.end());
      await connection.query(`DROP DATABASE IF EXISTS ${name}`).finally(() => connection.end());
      rmSync(folder, { recursive: true });
    }
  },
};
