import { expect } from "chai";
import { MemoryLogger } from "flexible-core/testing";
import Libsql from "libsql";
import { onEach, range, until } from "./databases";

const tickOf = ({ routeData }) => routeData.messageId.split("/")[0];

onEach("A schedule", (place) => {
  it("publishes each tick once from three instances, with its data", async () => {
    const configure = (b) => b.withSchedule("tick", "* * * * * *", { data: { report: "daily" } });
    const workers = await Promise.all(
      range(3).map(() => place.runWorker(undefined, { configure })),
    );
    const events = () => workers.flatMap((each) => each.events);
    await until(() => new Set(events().map(tickOf)).size === 3);
    await Promise.all(workers.map(({ app }) => app.stop()));
    expect(events().map(tickOf)).to.have.members([...new Set(events().map(tickOf))]);
    expect(events()[0]).to.deep.include({ eventType: "tick", data: { report: "daily" } });
  });

  it("has missed nothing when it is new, and after downtime only its latest tick", async () => {
    const configure = (b) => b.withSchedule("year.began", "0 0 1 1 *");
    const first = await place.runWorker(undefined, { configure });
    await first.app.stop();
    expect([first.events.length, await place.rows("messages")]).to.deep.equal([0, 0]);

    await place.query("UPDATE ~schedules SET last_tick = 0");
    const workers = await Promise.all(
      range(2).map(() => place.runWorker(undefined, { configure })),
    );
    await until(async () => (await place.rows("messages")) === 0);
    expect(workers.flatMap(({ events }) => events.map(tickOf))).to.deep.equal([
      `${new Date().getUTCFullYear()}-01-01T00:00:00.000Z`,
    ]);
  });
});

onEach(
  "A schedule on a mocked clock",
  (place) => {
    /** The ticks that are published when an instance starts every `step` minutes, from `from` to `to`. */
    async function ticks(pattern, timeZone, from, to, step = 15) {
      let now;
      const at = (sql) =>
        sql.replaceAll("julianday('now')", `julianday('${new Date(now).toISOString()}')`);
      class Mocked extends Libsql {
        prepare(sql) {
          return super.prepare(at(sql));
        }
        exec(sql) {
          return super.exec(at(sql));
        }
      }
      await place.source().migrate();
      const configure = (b) => b.withSqlite(Mocked).withSchedule("tick", pattern, { timeZone });
      for (now = Date.parse(`${from}Z`); now <= Date.parse(`${to}Z`); now += step * 60_000) {
        const source = place.source({ queue: null, configure });
        source.onEvent(async () => [], { logger: new MemoryLogger() });
        await source.run();
        await source.stop();
      }
      const rows = await place.query(
        "SELECT CAST(message_id AS TEXT) AS id FROM ~messages ORDER BY due_at",
      );
      return rows.map(({ id }) => id.slice(5, 16));
    }
    const SPRING = ["2027-03-27T23:10", "2027-03-28T03:10"];
    const AUTUMN = ["2027-10-30T22:10", "2027-10-31T03:10"];

    for (const [what, pattern, zone, [from, to], expected] of [
      [
        "fires a skipped time when the clocks jump",
        "30 2 * * *",
        "Europe/Berlin",
        SPRING,
        ["03-28T01:00"],
      ],
      ["fires a repeated time once", "30 2 * * *", "Europe/Berlin", AUTUMN, ["10-31T00:30"]],
      ["keeps the local time after spring", "0 4 * * *", "Europe/Berlin", SPRING, ["03-28T02:00"]],
      ["keeps the local time after autumn", "0 4 * * *", "Europe/Berlin", AUTUMN, ["10-31T03:00"]],
      [
        "fires each hour through spring",
        "0 * * * *",
        "Europe/Berlin",
        SPRING,
        range(4).map((h) => `03-28T0${h}:00`),
      ],
      [
        "fires each hour through autumn",
        "0 * * * *",
        "Europe/Berlin",
        AUTUMN,
        ["10-30T23:00", ...range(4).map((h) => `10-31T0${h}:00`)],
      ],
      [
        "fires a skipped time in New York",
        "30 2 * * *",
        "America/New_York",
        ["2027-03-14T05:10", "2027-03-14T09:10"],
        ["03-14T07:00"],
      ],
      [
        "fires a repeated time in New York once",
        "30 1 * * *",
        "America/New_York",
        ["2027-11-07T04:10", "2027-11-07T08:10"],
        ["11-07T05:30"],
      ],
      ["is in UTC by default", "0 1 * * *", undefined, SPRING, ["03-28T01:00"]],
    ]) {
      it(what, async () => expect(await ticks(pattern, zone, from, to)).to.deep.equal(expected));
    }

    it("finds the latest of a year of missed seconds at once", async () => {
      const year = 365 * 24 * 60;
      expect(
        await ticks("* * * * * *", "Asia/Tokyo", "2027-01-01T00:00", "2028-01-01T00:00", year),
      ).to.deep.equal(["01-01T00:00"]);
    });
  },
  ["SQLite"],
);

onEach(
  "A schedule whose database fails for a moment",
  (place) => {
    it("publishes the tick that failed, before the next one overtakes it", async () => {
      let failed;
      class Faltering extends Libsql {
        exec(sql) {
          const [, tick] = /SET last_tick = (\d+)/.exec(sql) ?? [];
          if (failed || !tick) return super.exec(sql);
          failed = new Date(Number(tick)).toISOString();
          throw new Error("disk I/O error");
        }
      }
      const { events } = await place.runWorker(undefined, {
        configure: (b) => b.withSqlite(Faltering).withSchedule("tick", "* * * * * *"),
      });
      await until(() => events.length > 0);
      expect(tickOf(events[0])).to.equal(failed);
    });
  },
  ["SQLite"],
);
