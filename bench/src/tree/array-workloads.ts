import type { Pattern } from "flexible-core";

/** Patterns and a subject, both of a size that `patterns` sets. The even patterns match. */
export interface ArrayWorkload {
  pattern(i: number): Pattern;
  subject(patterns: number): object;
}

export const ELEMENTS_PER_PATTERN = 10;
const LINES_PER_ORDER = 10;

const manyPieces = [{ numeric: [">", 5] }] as const;

/** Each SKU is on ten lines. Only the last line of each even SKU has over five pieces. */
function lines(skus: number): object[] {
  const count = skus * ELEMENTS_PER_PATTERN;
  return Array.from({ length: count }, (_, i) => ({
    sku: `s${i % skus}`,
    qty: i >= count - skus && i % 2 === 0 ? 6 : 1,
  }));
}

export const ARRAY_WORKLOADS: Readonly<Record<string, ArrayWorkload>> = {
  "array of objects": {
    pattern: (i) => ({ items: { sku: `s${i}`, qty: manyPieces } }),
    subject: (patterns) => ({ items: lines(patterns) }),
  },
  "nested arrays": {
    pattern: (i) => ({ orders: { items: { sku: `s${i}`, qty: manyPieces } } }),
    subject(patterns) {
      const all = lines(patterns);
      const orders = Array.from({ length: all.length / LINES_PER_ORDER }, (_, i) => ({
        items: all.slice(i * LINES_PER_ORDER, (i + 1) * LINES_PER_ORDER),
      }));
      return { orders };
    },
  },
  $or: {
    pattern: (i) => ({ items: { qty: manyPieces, $or: [{ ean: i }, { sku: `s${i}` }] } }),
    subject: (patterns) => ({ items: lines(patterns) }),
  },
  "plain values": {
    pattern: (i) => ({ tags: [{ prefix: `t${i}-` }], sizes: [{ numeric: [">", i] }] }),
    subject(patterns) {
      const length = patterns * ELEMENTS_PER_PATTERN;
      return {
        tags: Array.from({ length }, (_, i) => `t${2 * (length - 1 - i)}-a`),
        sizes: Array.from({ length }, (_, i) => i),
      };
    },
  },
};
