import { expect } from "chai";
import { newUser, type Client, type Json } from "./client";
import { cleanUps, scratchFolder } from "./databases";
import { runApp } from "./instances";

const REFUSED = {
  "a zero-width space": "admin\u200b",
  "only a zero-width space": "\u200b",
  "a right-to-left override": "Sam\u202enimda",
  "an isolate": "a\u2067b\u2069",
  "a right-to-left mark": "admin\u200f",
  "an Arabic letter mark": "مدير\u061c",
  "a soft hyphen": "ad\xadmin",
  "a word joiner": "ad\u2060min",
  "a byte order mark": "ad\ufeffmin",
  "a grapheme joiner": "admin\u034f",
  "a Hangul filler": "\u3164",
  "a half-width Hangul filler": "admin\uffa0",
  "a blank Braille cell": "admin\u2800",
  "a no-break space": "Help\xa0desk",
  "a hair space": "ad\u200amin",
  "two wide spaces": "営業\u3000\u3000１課",
  "a wide space after a space": "営業 \u3000A",
  "a wide space before a space": "営業\u3000 A",
  "a wide space before an invisible character": "営業\u3000\u200bA",
  "an accent on a wide space": "営業\u3000\u0301",
  "a line separator": "a\u2028b",
  "an annotation mark": "a\ufff9b",
  "a private character": "admin\ue000",
  "a noncharacter": "admin\uffff",
  "a tag": "admin\u{e0041}",
  "text hidden in a flag": "🏴\u{e0068}\u{e0069}\u{e007f}",
  "a variation selector after a letter": "admin\ufe0f",
  "a variation selector after a digit": "team 1\ufe0f",
  "two variation selectors": "❤\ufe0f\ufe0f",
  "a joiner between Latin letters": "ad\u200dmin",
  "a non-joiner between Latin letters": "ad\u200cmin",
  "a non-joiner at the start": "\u200cمدیر",
  "a non-joiner at the end": "مدیر\u200c",
  "two non-joiners": "علی\u200c\u200cرضا",
  "a joiner after an emoji": "😀\u200d",
  "a Mongolian separator after a Latin letter": "admin\u180e",
  "only an accent": "\u0301",
};

const ACCEPTED = {
  Persian: "علی\u200cرضا",
  "Persian with a vowel mark": "خانهٔ\u200cما",
  Hebrew: "שָׂרָה",
  Hindi: "क्\u200dषमा",
  Bengali: "র\u200d্যাব",
  Sinhala: "ශ්\u200dරී ලංකා",
  Malayalam: "രാമന്\u200d",
  Kannada: "ರಾಜ್\u200cಕುಮಾರ್",
  Mongolian: "ᠴᠠᠭ\u180eᠠ ᠭ\u180bᠠᠯ\u202fᠤᠨ",
  Japanese: "山田\u3000太郎",
  "Japanese with a wide space before a digit": "営業\u3000１課",
  "Japanese with a wide space before a Latin letter": "営業部\u3000A",
  "Latin with a wide space": "Front\u3000desk",
  "a variant of a kanji": "葛\u{e0100}城",
  Korean: "김민준",
  Thai: "น้ำฝน",
  Vietnamese: "Nguyễn Thị Ánh",
  "a family": "👨\u200d👩\u200d👧",
  "a job with a skin tone": "👩🏽\u200d💻",
  "the rainbow flag": "🏳\ufe0f\u200d🌈",
  "a heart on fire": "❤\ufe0f\u200d🔥",
  "a keycap": "1\ufe0f\u20e3",
  "Scotland's flag": "🏴\u{e0067}\u{e0062}\u{e0073}\u{e0063}\u{e0074}\u{e007f}",
  "England's flag": "🏴\u{e0067}\u{e0062}\u{e0065}\u{e006e}\u{e0067}\u{e007f}",
};

describe("Names in the example app", () => {
  const defer = cleanUps();
  let admin: Client;
  let member: Json;

  before(async () => {
    ({ admin } = await runApp({ DATA_DIR: await scratchFolder(defer) }, defer));
    member = await admin.addMember();
  });

  for (const [what, name] of Object.entries(REFUSED)) {
    it(`cannot have ${what}`, async () => {
      for (const [method, path, body] of [
        ["POST", "/roles", { name }],
        ["POST", "/users", newUser({ name })],
        ["PATCH", `/roles/${member.role.id}`, { name }],
        ["PATCH", `/users/${member.user.id}`, { name }],
      ]) {
        const { issues } = await admin.expect(400, method, path, body);
        expect(issues.map(({ path }: Json) => path)).to.eql([["name"]]);
      }
    });
  }

  for (const [what, name] of Object.entries(ACCEPTED)) {
    it(`can be ${what}`, async () => {
      await admin.addRole([], name);
      const user = await admin.addUser({ name, roles: [name] });
      expect(await admin.get(`/users/${user.id}`)).to.deep.include({ name, roles: [name] });
      await admin.expect(200, "PATCH", `/users/${member.user.id}`, { name });
    });
  }

  it("are refused with the character's number, since nobody can see it", async () => {
    const { issues } = await admin.expect(400, "POST", "/roles", { name: "admin\u200b" });
    expect(issues[0].message).to.include("U+200B");
  });

  it("of two roles cannot differ only in what does not show", async () => {
    for (const [first, twin] of [
      ["مدیر", "مد\u200cیر"],
      ["Stars ⭐\ufe0f", "stars ⭐"],
      ["Help desk", "Help  desk"],
      ["総務 A", "総務\u3000A"],
      ["Back\u3000office", "back office"],
    ]) {
      const { id } = await admin.addRole([], first);
      expect((await admin.expect(409, "POST", "/roles", { name: twin })).code).to.equal(
        "name_taken",
      );
      await admin.expect(409, "PATCH", `/roles/${member.role.id}`, { name: twin });
      await admin.expect(200, "PATCH", `/roles/${id}`, { name: twin });
    }
  });
});
