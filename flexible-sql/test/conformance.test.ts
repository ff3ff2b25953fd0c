import { queueConformance, sourceConformance } from "flexible-core/testing";
import { SqlModule } from "flexible-sql";
import { onEach } from "./databases";

const OPTIONS = { quiet: 60, patience: 10_000 };

onEach("The SQL driver's conformance", (place) => {
  // The names of the checks are needed before there is a database.
  const names = queueConformance(SqlModule.builder().buildDriver(), OPTIONS).map(
    ({ name }) => name,
  );
  for (const [index, name] of names.entries()) {
    it(name, () =>
      queueConformance(place.builder().withLease(800).buildDriver(), OPTIONS)[index].run(),
    );
  }
});

onEach("The SQL source's conformance", (place) => {
  const checks = sourceConformance({
    ...OPTIONS,
    features: { concurrent: true, drain: true },
    async create() {
      const client = place.source({ queue: null });
      await client.run();
      const send = (payload) => client.publish("probe", payload);
      return { source: place.source(), send, close: () => client.stop() };
    },
  });
  for (const { name, run } of checks) it(name, run);
});
