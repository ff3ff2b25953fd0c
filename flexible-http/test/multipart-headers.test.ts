import { expect } from "chai";
import fc from "fast-check";
import { HttpGet, HttpPost, HttpResponse } from "flexible-http";
import { launchBrowser } from "../../test/browser";
import { expectProblem, servers, type Answer, type Server } from "./server";

const TYPE = "multipart/form-data; boundary=b";

/** Bodies are written with one character for each byte. */
const utf8 = (text: string): string => Buffer.from(text).toString("latin1");
const part = (parameters: string, content = "x"): string =>
  `--b\r\nContent-Disposition: ${parameters}\r\n\r\n${content}\r\n`;

async function show(value: unknown): Promise<unknown> {
  if (value instanceof File) return `${value.name} (${value.type}): ${await value.text()}`;
  return Array.isArray(value) ? Promise.all(value.map(show)) : value;
}

describe("the headers of a multipart part", () => {
  const { serve, defer } = servers();
  let server: Server;
  beforeEach(async () => {
    server = await serve(
      (app) =>
        app
          .addRoute(HttpPost("/"), ({ event }) => show(Object.entries(event.data!)))
          .addRoute(HttpGet("/"), () =>
            new HttpResponse().header("content-type", "text/html").send("<form method=post>"),
          ),
      (http) => http.withLimits({ parts: 4 }),
    );
  });

  const post = (body: string, type = TYPE): Promise<Answer> =>
    server.send("/", { headers: { "content-type": type }, body: Buffer.from(body, "latin1") });

  async function fieldsOf(parts: string, type?: string): Promise<unknown> {
    const answer = await post(`${parts}--b--\r\n`, type);
    expect(answer.status, answer.text).to.equal(200);
    return Object.fromEntries(answer.json);
  }

  for (const [how, header, name] of [
    ["with a semicolon at the end", 'form-data; name="f";', "f"],
    ["with stray spaces and semicolons", 'form-data ;;\tname = "f" ; ', "f"],
    ["in capitals", 'Form-Data;NAME="F"', "F"],
    ["on two lines", 'form-data;\r\n name="f"', "f"],
    ["without quotes", "form-data; name=items[0].first name ", "items[0].first name"],
    ["beyond ASCII and without quotes", utf8("form-data; name=voilà"), "voilà"],
    ["with a parameter inside it", 'form-data; name="a; filename=b"', "a; filename=b"],
    ["with a browser's escapes", 'form-data; name="a%22b%0D%0A%20"', 'a"b\r\n%20'],
    ["with a browser's backslashes", 'form-data; name="a\\\\b\\"', "a\\\\b\\"],
    ["with escaping backslashes", 'form-data; name="a\\"; b\\\\"', 'a"; b\\'],
    ["with curl's backslash before a space", 'form-data; name="a\\ b"', "a\\ b"],
    ["with aiohttp's escaped quote and space", 'form-data; name="5\\"\\ disk"', '5" disk'],
    ["in windows-1252", 'form-data; name="\x80\xe9\x81"', "€é\x81"],
    ["that resembles an encoded word", 'form-data; name="=?utf-8?B?*?="', "=?utf-8?B?*?="],
    ["in aiohttp's extended form", "form-data; name*=utf-8''pr%C3%A9nom", "prénom"],
    ["as .NET's encoded word", 'form-data; name="=?utf-8?B?cHLDqW5vbQ==?="', "prénom"],
  ]) {
    it(`give a name ${how}`, async () => {
      expect(await fieldsOf(part(header))).to.deep.equal({ [name]: "x" });
    });
  }

  for (const [how, parameters, name] of [
    ["as .NET writes it", "filename=a.txt; filename*=utf-8''a.txt", "a.txt"],
    ["as .NET encodes it", 'filename="=?utf-8?B?w6kudHh0?="', "é.txt"],
    [
      "as .NET Framework writes an emoji",
      "filename=\"=?utf-8?B?8J+YgA==?=\"; filename*=utf-8''%EF%BF%BD%EF%BF%BD",
      "😀",
    ],
    ["in several words", 'filename="=?iso-8859-1?q?=E9_a?= =?utf-8?Q?=C3=A0.txt?="', "é aà.txt"],
    ["in windows-1252", 'filename="r\xe9sum\xe9.pdf"', "résumé.pdf"],
    ["beside one in an unknown charset", "filename=a.txt; filename*=cp850''b.txt", "a.txt"],
    ["beside one with bad bytes", "filename=a.txt; filename*=utf-8'en'%E9", "a.txt"],
    ["that is only in an unknown charset", "filename*=cp850''b.txt", "b.txt"],
    ["in UTF-8 under another label", "filename*=iso-8859-1''%C3%A9", "é"],
    ...[
      "=?x?Q?a?=",
      "=?utf-8?Q?=E9?=",
      "a =?utf-8?Q?b.exe?= .txt",
      "=?utf-8?Q?b.exe?=.txt",
      "=?utf-8?Q?a?= b =?utf-8?Q?c?=",
    ].map((name) => [`as sent, if it is ${name}`, `filename="${name}"`, name]),
    ["from the extended form first", "filename*=UTF-8'fr'%C3%A9; filename=e", "é"],
    ["from an extended form in Latin-1", "filename*=\"ISO-8859-1''%E9\"", "é"],
    ["from the plain form, beside a broken one", "filename=a; filename*=b", "a"],
    ["in pieces", "filename*0*=utf-8''%C3; filename*1*=%A9; filename*2=\"%41.txt\"", "é%41.txt"],
    ["with an escaped quote", 'filename="5\\" disk.txt"', '5" disk.txt'],
    ["with a percent sign", 'filename="100%25 %C3%A9.txt"', "100%25 %C3%A9.txt"],
    ["without its Windows folders", 'filename="C:\\dir\\ a.txt"', " a.txt"],
    ["without encoded folders", 'filename="=?utf-8?Q?=2E=2E=2Fa?="', "a"],
  ]) {
    it(`give a file's name ${how}`, async () => {
      expect(await fieldsOf(part(`form-data; name=f; ${parameters}`))).to.deep.equal({
        f: `${name} (application/octet-stream): x`,
      });
    });
  }

  it("give back any names that FormData wrote", async () => {
    const unit = fc.constantFrom(..."a à\";=*'\\日😀", "\r\n");
    const names = fc.string({ unit, minLength: 1 });
    await fc.assert(
      fc.asyncProperty(names, names, async (name, path) => {
        const body = new FormData();
        body.append(name, new File(["x"], `${path}.txt`, { type: "a/b" }));
        const answer = await fetch(server.url, { method: "POST", body });
        expect(await answer.json()).to.eql([[name, `${path.split("\\").at(-1)}.txt (a/b): x`]]);
      }),
      { seed: 13, numRuns: 200 },
    );
  });

  it("are read in the charset of a form that Chromium sends", async function () {
    const browser = await launchBrowser(this);
    defer(() => browser.close());
    const page = await browser.newPage();
    for (const enctype of ["multipart/form-data", "application/x-www-form-urlencoded"]) {
      for (const [charset, text] of [
        ["UTF-8", 'à"😀\\'],
        ["Shift_JIS", "①表"],
        ["ISO-2022-JP", "あ、表"],
        ["EUC-KR", "똠얌꿍"],
        ["windows-1252", "€é"],
      ]) {
        await page.goto(server.url);
        await page.setContent(`<form method=post enctype="${enctype}" accept-charset=${charset}>
          <input name='${text}' value='${text}'><input type=hidden name=_charset_><button>`);
        const [answer] = await Promise.all([page.waitForEvent("response"), page.click("button")]);
        await page.waitForLoadState();
        expect(await answer.json()).to.deep.equal([
          [text, text],
          ["_charset_", charset],
        ]);
      }
    }
  });

  it("give a field its own charset before the form's", async () => {
    const own = part(
      "form-data; name=a\r\ncontent-type : Text/Plain; Charset = cp949;",
      "\x8c\x63",
    );
    const parts = own + part("form-data; name=b", "\xe9") + part("form-data; name=_charset_", "l1");
    expect(await fieldsOf(parts)).to.deep.equal({ a: "똠", b: "é", _charset_: "l1" });
  });

  it("give the name of a file that Chromium sends from a windows-1252 page", async function () {
    const browser = await launchBrowser(this);
    defer(() => browser.close());
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.setContent(`<form method=post enctype=multipart/form-data accept-charset=windows-1252>
      <input type=file name=f><button>`);
    const file = { name: "résumé.pdf", mimeType: "application/pdf", buffer: Buffer.from("x") };
    await page.setInputFiles("input", file);
    const [answer] = await Promise.all([page.waitForEvent("response"), page.click("button")]);
    await page.waitForLoadState();
    expect(await answer.json()).to.eql([["f", "résumé.pdf (application/pdf): x"]]);
  });

  const field = (text: string): string => part(`form-data; name="${text}"`, text);

  it("fall back on the charset of the body for bytes that are not UTF-8", async () => {
    expect(await fieldsOf(field("\xd5\xc5"), `${TYPE}; charset=GBK`)).to.eql({ 张: "张" });
    expect(await fieldsOf(field("\xe9"), `${TYPE}; charset=ISO-8859-1`)).to.eql({ é: "é" });
    const wide = part('form-data; name="\xe9a"', "h\0i\0");
    expect(await fieldsOf(wide, `${TYPE}; charset=utf-16`)).to.eql({ éa: "hi" });
  });

  for (const charset of "Shift_JIS GBK utf-16 ISO-2022-JP latin1 binary cp850 bogus".split(" ")) {
    it(`leave UTF-8 as it is in a form that says ${charset}`, async () => {
      const parts =
        field(utf8("é")) + field("ab") + part(utf8('form-data; name=f; filename="é"'), "\xff");
      const fields = { é: "é", ab: "ab", f: "é (application/octet-stream): \ufffd" };
      expect(await fieldsOf(parts, `${TYPE}; charset=${charset}`)).to.eql(fields);
      expect(await fieldsOf(parts + part("form-data; name=_charset_", charset))).to.eql({
        ...fields,
        _charset_: charset,
      });
    });
  }

  it("read every field in the form's charset once one of them is not UTF-8", async () => {
    const parts = part("form-data; name=a", "\xc5\xae") + part("form-data; name=b", "\xd5\xc5");
    expect(await fieldsOf(parts, `${TYPE}; charset=GBK`)).to.eql({ a: "女", b: "张" });
  });

  it("ignore an extended form without a charset", async () => {
    expect(await fieldsOf(part("form-data; name=a; filename*=b"))).to.eql({ a: "x" });
  });

  it("leave content as it is if it is not the base64 that they claim", async () => {
    const claim = "\r\nContent-Transfer-Encoding: base64";
    for (const text of ["x", "hello world", "a bc", "hello!!!", "abcdef"]) {
      const file = part(`form-data; name=f; filename=a${claim}`, text);
      expect(await fieldsOf(file)).to.eql({ f: `a (application/octet-stream): ${text}` });
    }
    expect(await fieldsOf(part(`form-data; name=a${claim}`, "John"))).to.eql({ a: "John" });
  });

  it("keep a file's type beside an untidy parameter", async () => {
    const header = "form-data; name=f; filename=a\r\nContent-Type: Text/CSV; name=a b.csv;";
    expect(await fieldsOf(part(header))).to.deep.equal({ f: "a (text/csv): x" });
  });

  it("have their transfer encoding undone", async () => {
    const coded = (coding: string, content: string): string =>
      part(`form-data; name=a\r\nContent-Transfer-Encoding: ${coding}`, content);
    const parts =
      coded("BASE64", "w6\r\nk=") +
      coded("quoted-printable", "=C3=\r\n=A9_") +
      coded("8bit", "=41");
    expect(await fieldsOf(parts)).to.deep.equal({ a: ["é", "é_", "=41"] });
  });

  it("can hold a list of files, as curl sends it, which counts towards the limit", async () => {
    const file = '--c\r\nContent-Disposition: attachment; filename="a"\r\n\r\nx\r\n';
    const list = (length: number): string =>
      part(
        "form-data; name=f\r\nContent-Type: multipart/mixed; boundary=c",
        `${file.repeat(length)}--c--\r\n`,
      );
    expect(await fieldsOf(list(2))).to.eql({ f: Array(2).fill("a (application/octet-stream): x") });
    expectProblem(await post(`${list(5)}--b--`), 413, "too_large", /4 parts/);
  });

  it("are found after any start of a body, and beside lines that resemble a boundary", async () => {
    const field = part("form-data; name=a", "1\r\n--b2\r\n--b--2");
    for (const start of ["", "\r\n", "\n", "A preamble.\r\n", utf8("\ufeff")])
      expect(await fieldsOf(start + field)).to.eql({ a: "1\r\n--b2\r\n--b--2" });
    expect(await fieldsOf("--b \r\nContent-Disposition: form-data; name=a\r\n\r\n")).to.eql({
      a: "",
    });
    for (const empty of ["", "--b\r\n\r\n"]) expect(await fieldsOf(empty)).to.eql({});
  });

  for (const [what, header, detail] of [
    ["a bare quote", 'name="a"b"', /malformed Content-Disposition/],
    ["an open quote", 'name="a', /malformed Content-Disposition/],
    ["a bare semicolon in a value", "name=a; filename=b;c.txt", /malformed Content-Disposition/],
    ["two names", "name=a; name=b", /malformed Content-Disposition/],
    ["two dispositions", "name=a\r\nContent-Disposition: form-data; name=b", /malformed headers/],
    ["more than 16 KiB", `name=${"a".repeat(16_384)}`, /malformed headers/],
    ["bad escapes", "name=a; filename*=utf-8''%E9", /name of a file .* UTF-8/],
  ] as const) {
    it(`are refused with ${what}`, async () => {
      expectProblem(
        await post(`${part(`form-data; ${header}`)}--b--`),
        400,
        "invalid_event",
        detail,
      );
    });
  }

  it("are refused after a boundary whose line ends with LF alone", async () => {
    const good = part("form-data; name=a");
    const bad = good.replace("\r", "");
    for (const parts of [good + bad, bad + good, good.replaceAll("\r", "")])
      expectProblem(await post(`${parts}--b--`), 400, "invalid_event", /LF, not CRLF/);
  });
});
