import { isUtf8 } from 'node:buffer';

/** Each entry is a Unicode script, or a group of scripts (joined by `+`) that may appear together on one line. */
const WRITING_SYSTEMS = `Latin Han+Hiragana+Katakana Han+Hangul Han+Bopomofo Cyrillic Greek Arabic Hebrew Armenian
  Georgian Thai Lao Khmer Myanmar Tibetan Mongolian Ethiopic Devanagari Bengali Gurmukhi Gujarati Oriya Tamil Telugu
  Kannada Malayalam Sinhala Syriac Thaana Cherokee`;

const UNDEFINED_IN_WINDOWS_1252 = /[\x81\x8d\x8f\x90\x9d]/;

// Controls, phonetic signs, and Latin letters that came after Unicode 1.1.
const RARE_CHARACTER =
  /[\x80-\x9f\u01f6-\u01f9\u0218-\u02ff\u1d00-\u1dbe\u1e9b-\u1e9f\u1efa-\u1eff\u202f\u2071\u2090-\u209c\u2183-\u2188\u2c60-\u2c7f\ua722-\ua7ff\uab30-\uab69]/;

function isOneWritingSystem(text: string): boolean {
  if (/[0-9]/.test(text) && /(?![0-9])\p{Nd}/u.test(text)) return false;
  return WRITING_SYSTEMS.split(/\s+/).some((system) => {
    const scripts = ['Common', 'Inherited', ...system.split('+')].map((script) => `\\p{scx=${script}}`);
    return !new RegExp(`[^${scripts.join('')}]`, 'u').test(text);
  });
}

/**
 * Guesses the encoding of POD that has no `=encoding`, from its first non-ASCII line. As in perl's own tools, valid
 * UTF-8 is accepted only if it decodes to plausible text.
 */
export function guessEncoding(line: Buffer): 'UTF-8' | 'CP1252' {
  if (!isUtf8(line)) return 'CP1252';
  if (UNDEFINED_IN_WINDOWS_1252.test(line.toString('latin1'))) return 'UTF-8';
  const text = line.toString('utf8').replace(/^=[A-Za-z]+|[BCEFILSXZ]</g, '');
  const unlikely = RARE_CHARACTER.test(text) || /[\p{Unassigned}\p{Deprecated}]/u.test(text);
  return !unlikely && isOneWritingSystem(text) ? 'UTF-8' : 'CP1252';
}
