import { expect } from "chai";
import { gzipSync } from "node:zlib";
import { CHARSETS, sequencesOf, standardReader } from "./charsets";
import { HOSTS, type Host } from "./hosts/hosts";

const FORM = "application/x-www-form-urlencoded";
/** So many sequences fit in one body. */
const STEP = 200;
const hex = (text: string): Buffer => Buffer.from(text, "hex");

for (const [name, { start }] of Object.entries(HOSTS)) {
  describe(`text, on ${name}`, () => {
    let host: Awaited<ReturnType<Host["start"]>>;
    before(async () => (host = await start()));
    after(() => host?.stop());

    async function post(type: string, body: Buffer | string, coding?: string) {
      const headers: [string, string][] = [["Content-Type", type]];
      if (coding) headers.push(["Content-Encoding", coding]);
      const sent = { method: "POST", target: "/mirror/1", headers, body: Buffer.from(body) };
      const received = await host.send(sent);
      return { status: received.status, ...JSON.parse(received.body.toString()) };
    }

    it("reads the escapes of a form in its charset", async () => {
      for (const [type, body, text] of [
        [`${FORM}; charset=euc-kr`, "a=%8Cc%BE%E4%B2%E1", "똠얌꿍"],
        [`${FORM}; charset=cp932`, "a=%87%40%95%5C", "①表"],
        [FORM, "a=%95%5C&_charset_=Shift_JIS", "表"],
        [FORM, "_charset_=ISO-2022-JP&a=%1B%24BI%3D%1B%28B", "表"],
        [`${FORM}; charset=UTF-8`, "_charset_=Shift_JIS&a=%C3%A9", "é"],
        [FORM, "_charset_=&a=%C3%A9", "é"],
      ]) {
        expect((await post(type, body)).data, body).to.include({ a: text });
      }
    });

    it("reads a part whose header ends with a semicolon", async () => {
      const body = '--b\r\nContent-Disposition: form-data; name="é";\r\n\r\n1\r\n--b--\r\n';
      expect((await post("multipart/form-data; boundary=b;", body)).data).to.eql({ é: "1" });
    });

    it("gives the position of a mistake in JSON", async () => {
      for (const [body, position] of [
        ['{"a":NaN}', 5],
        ["[1, // one\n2]", 4],
        ['{"a":', 5],
      ] as const) {
        expect(await post("application/json", body)).to.include({
          status: 400,
          detail: `The body is not valid JSON at position ${position}.`,
        });
      }
    });

    it("names the limit of two content codings", async () => {
      const body = gzipSync(gzipSync(gzipSync("1")));
      const { status, detail } = await post("application/json", body, "gzip, gzip, gzip");
      expect(status).to.equal(415);
      expect(detail).to.include("limit of 2 codings");
    });

    // With a Content-Encoding, a gateway passes the bytes on rather than making text of them.
    const postBytes = (charset: string, bytes: string): ReturnType<typeof post> =>
      post(`text/csv; charset=${charset}`, hex(bytes), "identity");

    it("reads the Windows extensions of Korean and Japanese", async () => {
      expect((await postBytes("euc-kr", "8c63bee4b2e1")).data).to.equal("똠얌꿍");
      expect((await postBytes("cp932", "8740955c")).data).to.equal("①表");
    });

    it("refuses bytes that a platform would read as other text", async () => {
      for (const [charset, bytes] of [
        ["utf-16le", "00dc"],
        ["iso-2022-jp", "1b244230210a30211b2842"],
        ["windows-874", "db"],
        ["big5", "8140"],
        ["euc-jp", "80"],
      ]) {
        expect((await postBytes(charset, bytes)).status, charset).to.equal(400);
      }
    });

    if (name.startsWith("Lambda")) {
      it("refuses a body that the gateway has damaged", async () => {
        const { status, detail } = await post("text/csv; charset=euc-kr", hex("8c63bee4b2e1"));
        expect(status).to.equal(400);
        expect(detail).to.include("damaged");
        expect((await post("text/csv; charset=euc-kr", "a,b")).data).to.equal("a,b");
        expect((await post("text/csv; charset=UTF-8", "\ufffd")).data).to.equal("\ufffd");
      });
    }

    if (!name.includes("workerd")) return;

    // The tests of core do this for Node.js, with the bad bytes too.
    it("reads every character of every charset", async () => {
      for (const charset of CHARSETS) {
        const standard = standardReader(charset);
        const valid = sequencesOf(charset).filter((bytes) => {
          // workerd refuses GBK's one-byte euro sign, and some private characters of Shift_JIS.
          if (charset.startsWith("gb") && bytes[0] === 0x80) return false;
          if (charset === "shift_jis" && bytes[0] === 0xf9) return false;
          // These would leave ISO-2022-JP in another state for the next sequence.
          if (bytes[0] === 0x1b && bytes[1] === 0x28) return false;
          return standard(bytes) !== undefined;
        });
        for (let at = 0; at < valid.length; at += STEP) {
          const sequences = [[0x20], ...valid.slice(at, at + STEP)];
          const body = Buffer.from(sequences.flat());
          const { data } = await post(`text/plain; charset=${charset}`, body);
          expect(data, charset).to.equal(sequences.map(standard).join(""));
        }
      }
    });
  });
}
