// Splits a cpanfile into the few kinds of token that plain declarations use. Any other Perl syntax becomes `other`.

export interface CpanfileToken {
  /** `value` is a string or number whose value is known without running perl. `mark` is punctuation. */
  kind: 'word' | 'value' | 'mark' | 'other';
  text: string;
  start: number;
  end: number;
}

export interface TokenizedCpanfile {
  tokens: CpanfileToken[];
  /** Where the code ends: at `__END__`, at POD with no `=cut`, or at the end of the text. */
  end: number;
}

const LINE_START = String.raw`(?<![^\r\n])`;
const SPACE = new RegExp(String.raw`[ \t\r\n\f]+|#[^\r\n]*|${LINE_START}=[a-zA-Z].*?[\r\n]=cut\b[^\r\n]*`, 'sy');
const END = new RegExp(String.raw`__(?:END|DATA)__\b|${LINE_START}=[a-zA-Z]`, 'y');
const SINGLE_QUOTED = /'([^'\\]*)'|q\{([^{}\\]*)\}|q\(([^()\\]*)\)|q\[([^[\]\\]*)\]|q\/([^/\\]*)\//y;
const DOUBLE_QUOTED = /"([^"\\$@]*)"/y;
const DOTTED = /(?:v\d+(?:\.\d+)+|[1-9]\d*(?:\.\d+){2,}|0(?:\.\d+){2,})(?![\w.])/y;
const DECIMAL = /(?:0|[1-9]\d*)(?:\.\d+(?:_\d+)*)?(?![\w.])/y;
const WORD = /[A-Za-z_]\w*(?:::\w+)*/y;
const MARK = /=>|[,;(){}]/y;
const OTHER = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[$@%&]#?[\w:]*|\d[\w.]*|./sy;

/** Perl normalizes an unquoted number: 1.10 becomes 1.1. */
function numberToken(written: string): Pick<CpanfileToken, 'kind' | 'text'> {
  const digits = written.replaceAll('_', '');
  const isCertain = digits.length <= 15 && (Number(digits) === 0 || Number(digits) >= 0.0001);
  return isCertain ? { kind: 'value', text: String(Number(digits)) } : { kind: 'other', text: written };
}

const READERS: readonly (readonly [RegExp, (match: RegExpExecArray) => Pick<CpanfileToken, 'kind' | 'text'>])[] = [
  [SINGLE_QUOTED, (match) => ({ kind: 'value', text: match.slice(1).join('') })],
  [DOUBLE_QUOTED, ([, text = '']) => ({ kind: 'value', text })],
  [DOTTED, ([text]) => ({ kind: 'value', text: `v${text.replace('v', '').split('.').map(Number).join('.')}` })],
  [DECIMAL, ([text]) => numberToken(text)],
  [WORD, ([text]) => ({ kind: 'word', text })],
  [MARK, ([text]) => ({ kind: 'mark', text })],
  [OTHER, ([text]) => ({ kind: 'other', text })],
];

function matchAt(pattern: RegExp, text: string, offset: number): RegExpExecArray | null {
  pattern.lastIndex = offset;
  return pattern.exec(text);
}

export function tokenize(text: string): TokenizedCpanfile {
  const tokens: CpanfileToken[] = [];
  let offset = 0;
  while (offset < text.length) {
    const space = matchAt(SPACE, text, offset);
    if (space) {
      offset += space[0].length;
      continue;
    }
    if (matchAt(END, text, offset)) break;
    for (const [pattern, read] of READERS) {
      const match = matchAt(pattern, text, offset);
      if (!match) continue;
      tokens.push({ ...read(match), start: offset, end: offset + match[0].length });
      offset += match[0].length;
      break;
    }
  }
  return { tokens, end: offset };
}
