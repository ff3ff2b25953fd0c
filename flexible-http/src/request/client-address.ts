import { PatternTree } from "flexible-core";
import { badOption } from "flexible-core/source";

/** Whether to believe the peer at this address, which is `hop` steps away from the server. */
export type Trust = (address: string | undefined, hop: number) => boolean;

const MAPPED = /^::ffff:(?=\d+\.)/i;
const WITH_PORT = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/;

let isAddress: ((text: string) => boolean) | undefined;

export function trustIn(proxies: boolean | number | string | readonly string[]): Trust | undefined {
  if (proxies === false || proxies === 0) return undefined;
  const hops = proxies === true ? 1 : proxies;
  if (typeof hops === "number" && Number.isInteger(hops) && hops > 0) return (_, hop) => hop < hops;
  try {
    const isListed = among([proxies as string | readonly string[]].flat());
    return (address) => address !== undefined && isListed(address);
  } catch {
    const remedy =
      'Give the number of proxies in front of the server, or their addresses, such as ["10.0.0.0/8"].';
    throw badOption("withTrustProxy", proxies, remedy);
  }
}

/**
 * The address of the nearest peer that is not a trusted proxy. `X-Forwarded-For` is read from its
 * end, since the client can write what it likes at the start.
 */
export function clientAddress(
  peer: string | undefined,
  forwardedFor?: string,
  trust?: Trust,
): string | undefined {
  let address = peer?.replace(MAPPED, "");
  if (trust === undefined || forwardedFor === undefined) return address;

  isAddress ??= among(["0.0.0.0/0", "::/0"]);
  for (const [hop, entry] of forwardedFor.split(",").reverse().entries()) {
    const claimed = entry.trim().replace(WITH_PORT, "$1$2").replace(MAPPED, "");
    if (!trust(address, hop) || !isAddress(claimed)) break;
    address = claimed;
  }
  return address;
}

function among(ranges: readonly string[]): (address: string) => boolean {
  const tests = ranges.map((range) => ({
    cidr: range.includes("/") ? range : `${range}/${range.includes(":") ? 128 : 32}`,
  }));
  const tree = new PatternTree<true>();
  tree.add({ address: tests }, true);
  return (address) => tree.best({ address }) !== undefined;
}
