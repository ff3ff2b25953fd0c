/** What a `Content-Type` header says, of a body or of a multipart part. */
export interface ContentType {
  /** In lower case, such as `"text/csv"`. */
  readonly type: string;
  readonly charset: string | undefined;
  readonly boundary: string | undefined;
}

const PARAMETER = /;\s*([^\s;=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))/g;

/** Reads a header leniently: a stray semicolon or a missing pair of quotes loses no parameter. */
export function parseContentType(header: string): ContentType {
  let charset: string | undefined;
  let boundary: string | undefined;
  // `matchAll` would copy the pattern for each request.
  for (let match; (match = PARAMETER.exec(header));) {
    const [, key, quoted, bare = ""] = match;
    const name = key!.toLowerCase();
    // A comma follows where a proxy has joined two headers.
    if (name === "charset")
      charset ??= (quoted ?? bare.split(",", 1)[0]!).replace(/["']/g, "").trim();
    if (name === "boundary") boundary ??= quoted?.replace(/\\(.)/g, "$1") ?? bare.trim();
  }
  return { type: header.split(/[;,]/, 1)[0]!.trim().toLowerCase(), charset, boundary };
}
