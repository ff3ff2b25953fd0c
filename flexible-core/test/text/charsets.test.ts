import { expect } from "chai";
import { build } from "esbuild";
import { InvalidEventError, UnsupportedFormatError } from "flexible-core";
import { charsetOf, decodeText } from "flexible-core/source";
import { execFileSync } from "node:child_process";
import { tmpdir } from "node:os";
import { CHARSETS, sequencesOf, standardReader } from "../../../test/charsets";

const hex = (text: string): Buffer => Buffer.from(text, "hex");

describe("decodeText", () => {
  describe("agrees with the Encoding Standard on every character and every bad byte", () => {
    const { stackTraceLimit } = Error;
    // Stack traces would take most of the time.
    before(() => (Error.stackTraceLimit = 0));
    after(() => (Error.stackTraceLimit = stackTraceLimit));

    function read(bytes: number[], charset: string): string | undefined {
      try {
        return decodeText(Uint8Array.from(bytes), { charset, kind: "fragment" });
      } catch (error) {
        if (error instanceof InvalidEventError) return undefined;
        throw error;
      }
    }

    for (const charset of CHARSETS) {
      it(`of ${charset}`, () => {
        const standard = standardReader(charset);
        const wrong = sequencesOf(charset).filter((each) => read(each, charset) !== standard(each));
        expect(wrong.slice(0, 5).map((each) => Buffer.from(each).toString("hex"))).to.eql([]);
      });
    }
  });

  it("knows what Java, .NET, Python and databases call a charset", () => {
    const labels = {
      shift_jis: "cp932 MS932 windows-31j Windows-932 SJIS x-ms-cp932",
      "euc-jp": "euc_jp eucJP",
      "iso-2022-jp": "iso2022_jp ISO2022JP",
      "euc-kr": "cp949 MS949 x-windows-949 ks_c_5601-1987 euc_kr UHC",
      gbk: "cp936 ms936 x-mswin-936 GB2312 EUC_CN",
      big5: "cp950 MS950 x-windows-950 big5hkscs",
      "windows-874": "cp874 x-windows-874 tis_620",
      "windows-1251": "Cp1251 WIN1251 windows_1251",
      "windows-1252": "latin_1 ISO8859_1 8859_1 l1 L1",
      "windows-1254": "iso8859_9 latin_5",
      "iso-8859-15": "ISO8859_15 latin9",
      "iso-8859-16": "iso8859_16",
      "koi8-u": "koi8_u",
      macintosh: "mac_roman x-MacRoman",
      "utf-8": "cp65001 utf8mb4 utf_8_sig",
      "utf-16be": "UnicodeBigUnmarked utf_16_be",
    };
    for (const [name, spellings] of Object.entries(labels)) {
      for (const label of spellings.split(" "))
        expect(charsetOf(hex("61"), label), label).to.equal(name);
    }
  });

  it("refuses a charset that only resembles one that it reads", () => {
    const labels =
      "shift_jis_2004 cp943 x-IBM949 euc_jisx0213 iso2022_jp_2 iso-2022-kr cp850 cp1259";
    for (const charset of [...labels.split(" "), "iso-8859-12", "utf-7", "constructor"])
      expect(() => decodeText(hex("61"), { charset })).to.throw(UnsupportedFormatError, charset);
  });

  it("carries nothing over from a text that it has refused", () => {
    for (const [charset, bad, good, text] of [
      ["iso-2022-jp", "1b244230", "3021", "0!"],
      ["gbk", "b0a1b0", "b0a1", "啊"],
      ["euc-kr", "b0a1b0", "b0a1", "가"],
    ]) {
      expect(() => decodeText(hex(bad), { charset })).to.throw(InvalidEventError);
      expect(decodeText(hex(good), { charset })).to.equal(text);
    }
  });

  it("names UTF-32 in JSON that has no byte-order mark", () => {
    for (const bytes of ["31000000", "00000031"])
      expect(() => decodeText(hex(bytes), { kind: "json" })).to.throw(UnsupportedFormatError, "32");
    expect(decodeText(Buffer.from('"一"', "utf16le"), { kind: "json" })).to.equal('"一"');
  });

  describe("and its tables", () => {
    const PROGRAM = `
      const { decodeText } = require("flexible-core/source");
      const isLoaded = () => Object.keys(require.cache).some((path) => path.includes("iconv-lite"));
      for (const charset of ["utf-8", "utf-16le", "latin1", "cp932", "gbk"])
        decodeText(Uint8Array.of(97, 0), { charset });
      const before = isLoaded();
      const text = decodeText(Uint8Array.of(0x8c, 0x63), { charset: "euc-kr" });
      console.log(JSON.stringify({ before, text, after: isLoaded() }));`;

    // AWS Lambda starts Node.js with this flag.
    const run = (input: string, cwd: string): unknown =>
      JSON.parse(
        String(
          execFileSync(process.execPath, ["--no-experimental-require-module"], { input, cwd }),
        ),
      );

    async function bundle(platform: "node" | "browser"): Promise<string> {
      const stdin = { contents: PROGRAM, resolveDir: __dirname };
      return (await build({ stdin, platform, bundle: true, write: false })).outputFiles[0].text;
    }

    it("are loaded only for a charset that needs them", () => {
      expect(run(PROGRAM, __dirname)).to.deep.equal({ before: false, text: "똠", after: true });
    });

    it("are in a bundle for Node.js, and in no other", async () => {
      const forNode = await bundle("node");
      expect(run(forNode, tmpdir())).to.include({ text: "똠" });
      expect(forNode).to.include("node_modules/iconv-lite");
      expect(await bundle("browser")).not.to.include("node_modules/iconv-lite");
    });
  });
});
