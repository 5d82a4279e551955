// Names, versions and program output are untrusted, and must not be able to send control codes to a terminal.

/** C0 except tab and line feed, DEL, C1, bidirectional marks, and C1 as stray bytes (see support/bytes.ts). */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const CONTROL = /[\0-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\udc80-\udc9f]/gu;
// biome-ignore lint/suspicious/noControlCharactersInRegex: as above
const COLOUR_CODE = /\x1b\[[\d;]*m(?:\x1b\[K)?/g;

const hex = (code: number, digits: number) => code.toString(16).padStart(digits, '0');

/** Escapes a character in Perl's notation. */
function escapeCharacter(character: string): string {
  const code = character.charCodeAt(0);
  return code > 0xff && code < 0xdc00 ? `\\x{${hex(code, 4)}}` : `\\x${hex(code & 0xff, 2)}`;
}

export function hasControls(text: string): boolean {
  return text.search(CONTROL) >= 0;
}

export function escapeControls(text: string): string {
  return text.replaceAll('\r\n', '\n').replace(CONTROL, escapeCharacter);
}

/** For text that must stay on one line. */
export function escapeLineBreaks(text: string): string {
  return text.replace(/[\r\n]/g, escapeCharacter);
}

/** JSON.stringify escapes only C0. This escapes the other controls, without changing the JSON's value. */
export function escapeControlsInJson(json: string): string {
  return json.replace(CONTROL, (character) => `\\u${hex(character.charCodeAt(0), 4)}`);
}

/** Strips colours and turns carriage returns into newlines. Both are harmless, and hard to read when escaped. */
export function plainOutput(output: string): string {
  return output.replace(COLOUR_CODE, '').replace(/\r\n?/g, '\n');
}
