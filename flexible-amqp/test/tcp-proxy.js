const { once } = require("node:events");
const net = require("node:net");
const tls = require("node:tls");

const PORTS = { "amqp:": 5672, "postgres:": 5432, "mariadb:": 3306, "mysql:": 3306 };
/** The frames `connection.blocked`, with the reason "low on memory", and `connection.unblocked`. */
const BLOCKED = Buffer.from("\x01\0\0\0\0\0\x12\0\x0a\0\x3c\x0dlow on memory\xce", "latin1");
const UNBLOCKED = Buffer.from("\x01\0\0\0\0\0\x04\0\x0a\0\x3d\xce", "latin1");

/** Stands between clients and the broker, to make faults that harm nobody else who uses it. */
class TcpProxy {
  /** While false, a client is hung up on as soon as it connects. */
  accepts = true;
  /** Oldest first. Each has `client`, `broker` and `isMuted`. */
  pairs = new Set();

  /** With `tlsOptions`, clients speak TLS to the proxy. */
  static async start(brokerUrl, tlsOptions) {
    const proxy = new TcpProxy();
    const url = new URL(brokerUrl);
    const target = {
      host: url.hostname,
      port: Number(url.port) || PORTS[url.protocol],
      noDelay: true,
    };
    const accept = (client) => proxy.#join(client, target);
    proxy.server = tlsOptions
      ? tls.createServer(tlsOptions, accept)
      : net.createServer({ noDelay: true }, accept);
    await once(proxy.server.listen(0, "127.0.0.1"), "listening");
    url.host = `127.0.0.1:${proxy.server.address().port}`;
    if (tlsOptions) url.protocol = "amqps:";
    proxy.url = url.href;
    return proxy;
  }

  /** Drops the connections that are open now, or the one given. */
  cut(only) {
    for (const pair of only ? [only] : this.pairs) {
      pair.client.destroy();
      pair.broker.destroy();
      this.pairs.delete(pair);
    }
  }

  /** Drops all connections, and lets no new one through until `accepts` is set again. */
  goDown() {
    this.accepts = false;
    this.cut();
  }

  /** Loses all that the broker says on the connections that are open now. */
  mute() {
    for (const pair of this.pairs) pair.isMuted = true;
  }

  /** Does to one connection what a broker that is short of memory does. Returns what undoes it. */
  block({ client, broker }) {
    client.unpipe();
    client.write(BLOCKED);
    return () => {
      client.write(UNBLOCKED);
      client.pipe(broker);
    };
  }

  async close() {
    this.goDown();
    await new Promise((resolve) => this.server.close(resolve));
  }

  #join(client, target) {
    if (!this.accepts) return void client.destroy();
    const broker = net.connect(target);
    const pair = { client, broker, isMuted: false };
    this.pairs.add(pair);
    client.pipe(broker);
    broker.on("data", (chunk) => pair.isMuted || client.write(chunk));
    broker.on("end", () => pair.isMuted || client.end());
    client.on("close", () => this.cut(pair));
    for (const socket of [client, broker]) socket.on("error", () => this.cut(pair));
  }
}

module.exports = { TcpProxy };
