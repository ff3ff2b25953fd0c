const SPACE = /[ \t\n\r]*/y;
const DIGITS = /\d*/y;
const HEX_DIGITS = /[\da-f]{0,4}/iy;
/** Every character from the space on, but for the quote and the backslash. */
const PLAIN_CHARACTERS = /[ !#-[\]-\uffff]*/y;
const WORDS = ["true", "false", "null"];

/**
 * The index of the first character that JSON does not allow, or the length of a text that ends too
 * soon. Engines give this for only some mistakes, and in a message that can quote the text.
 */
export function positionOfMistake(text: string): number {
  const reader = new Reader(text);
  reader.readToMistake();
  return reader.at;
}

/** Each method moves past what is valid, and returns whether that was complete. */
class Reader {
  at = 0;

  constructor(private readonly text: string) {}

  readToMistake(): void {
    // A list in place of recursion, so that no depth of nesting overflows the stack.
    const closers: string[] = [];
    for (;;) {
      if (closers.at(-1) === "}" && !this.key()) return;
      const closer = this.token("{") ? "}" : this.token("[") ? "]" : undefined;
      if (closer === undefined) {
        if (!this.scalar()) return;
      } else if (!this.token(closer)) {
        closers.push(closer);
        continue;
      }
      while (closers.length > 0 && this.token(closers.at(-1)!)) closers.pop();
      this.skip(SPACE);
      if (closers.length === 0 || !this.oneOf(",")) return;
    }
  }

  private key(): boolean {
    return this.token('"') && this.restOfString() && this.token(":");
  }

  private scalar(): boolean {
    if (this.oneOf('"')) return this.restOfString();
    const word = WORDS.find((each) => each[0] === this.text[this.at]);
    return word ? [...word].every((letter) => this.oneOf(letter)) : this.number();
  }

  private number(): boolean {
    this.oneOf("-");
    if (!this.oneOf("0") && this.skip(DIGITS) === 0) return false;
    if (this.oneOf(".") && this.skip(DIGITS) === 0) return false;
    if (!this.oneOf("eE")) return true;
    this.oneOf("+-");
    return this.skip(DIGITS) > 0;
  }

  private restOfString(): boolean {
    for (;;) {
      this.skip(PLAIN_CHARACTERS);
      if (!this.oneOf("\\")) return this.oneOf('"');
      const isEscape = this.oneOf("u") ? this.skip(HEX_DIGITS) === 4 : this.oneOf('"\\/bfnrt');
      if (!isEscape) return false;
    }
  }

  private token(character: string): boolean {
    if (this.text.charCodeAt(this.at) <= 0x20) this.skip(SPACE);
    return this.oneOf(character);
  }

  private oneOf(characters: string): boolean {
    const isThere = this.at < this.text.length && characters.includes(this.text[this.at]!);
    if (isThere) this.at++;
    return isThere;
  }

  /** Returns how many characters matched. The pattern must also match none. */
  private skip(pattern: RegExp): number {
    const start = (pattern.lastIndex = this.at);
    pattern.test(this.text);
    this.at = pattern.lastIndex;
    return this.at - start;
  }
}
