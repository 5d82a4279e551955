import { isAscii } from 'node:buffer';
import { withoutByteOrderMark } from '../fs/files.ts';
import { type Decoder, decodeLatin1, findDecoder } from './decoders.ts';
import { guessEncoding } from './guess-encoding.ts';
import { POD_MESSAGES, type ReportPodProblemAt } from './problems.ts';

/** One decoded run of POD, from a command to just before `=cut`. A character's position is `start` plus its index. */
export interface Passage {
  start: number;
  /** The offset in the file at which code resumes. */
  end: number;
  text: string;
}

export interface PodSource {
  /** The whole file, with one character for each byte, and LF line endings. */
  raw: string;
  passages: Passage[];
  /** The encoding name as written in the file, or as guessed. */
  encoding: string | undefined;
}

export const ENCODING_LINE = /^=encoding[^\S\n]+(\S+)[^\S\n]*$/m;
const COMMAND_NAME = /=([a-zA-Z][a-zA-Z0-9]*)(?![^\t-\r ])/y;

function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end < 0 ? text.length : end;
}

/** The start of the first line at or after `offset` that begins with `=`, or -1. */
function nextEqualsLine(raw: string, offset: number): number {
  if (offset === 0 && raw.startsWith('=')) return 0;
  const lineEnd = raw.indexOf('\n=', offset - 1);
  return lineEnd < 0 ? -1 : lineEnd + 1;
}

class SourceReader implements PodSource {
  readonly raw: string;
  readonly passages: Passage[] = [];
  encoding: string | undefined;
  private decoder: Decoder = decodeLatin1;
  private readonly bytes: Buffer;
  private readonly reportAt: ReportPodProblemAt;

  constructor(file: Buffer, reportAt: ReportPodProblemAt) {
    this.reportAt = reportAt;
    this.bytes = withoutByteOrderMark(file);
    if (this.bytes !== file) this.setEncoding('utf8', 0);
    this.raw = this.bytes.toString('latin1');
    if (this.raw.includes('\r')) {
      this.raw = this.raw.replace(/\r\n?/g, '\n');
      this.bytes = Buffer.from(this.raw, 'latin1');
    }
  }

  findPassages(): void {
    const { raw } = this;
    for (let start = nextEqualsLine(raw, 0); start >= 0; ) {
      COMMAND_NAME.lastIndex = start;
      const name = COMMAND_NAME.exec(raw)?.[1];
      let end = endOfLine(raw, start);
      if (name === undefined || name.startsWith('cut')) {
        this.detectEncoding(start, end, false);
        if (name === 'cut') this.reportAt(start, POD_MESSAGES.strayCut);
      } else {
        const cut = raw.indexOf('\n=cut', start);
        end = cut < 0 ? raw.length : endOfLine(raw, cut + 1);
        this.detectEncoding(start, end, true);
        this.passages.push({ start, end, text: this.decode(start, cut < 0 ? end : cut) });
      }
      start = nextEqualsLine(raw, end + 1);
    }
  }

  private decode(start: number, end: number): string {
    return this.decoder === decodeLatin1 ? this.raw.slice(start, end) : this.decoder(this.bytes.subarray(start, end));
  }

  private setEncoding(name: string, position: number): void {
    const decoder = findDecoder(name);
    if (!decoder) this.reportAt(position, POD_MESSAGES.unknownEncoding(name));
    this.encoding = name;
    this.decoder = decoder ?? decodeLatin1;
  }

  /** The first `=encoding` line or the first non-ASCII byte, whichever comes first, sets the whole file's encoding. */
  private detectEncoding(start: number, end: number, mayDeclare: boolean): void {
    if (this.encoding !== undefined) return;
    const text = this.raw.slice(start, end);
    const declaration = mayDeclare && text.includes('=encoding') ? ENCODING_LINE.exec(text) : null;
    if (!isAscii(this.bytes.subarray(start, declaration ? start + declaration.index : end))) {
      this.guessFromLineAt(start + text.search(/[\x80-\xff]/));
    } else if (declaration?.[1]) {
      this.setEncoding(declaration[1], start + declaration.index);
    }
  }

  private guessFromLineAt(offset: number): void {
    const start = this.raw.lastIndexOf('\n', offset) + 1;
    const line = this.bytes.subarray(start, endOfLine(this.raw, offset));
    const guess = guessEncoding(line);
    this.setEncoding(guess, start);
    const word = /(?<!\S)\S*[\x80-\uffff]\S*/.exec(this.decoder(line))?.[0] ?? '';
    this.reportAt(start, POD_MESSAGES.undeclaredEncoding(word, guess));
  }
}

/** Finds the POD in a file and decodes it. The Perl code around it is not decoded. */
export function readSource(file: Buffer, reportAt: ReportPodProblemAt): PodSource {
  const reader = new SourceReader(file, reportAt);
  reader.findPassages();
  return reader;
}

/** The position of the first character that could not be decoded (U+FFFD). */
export function firstUndecodable({ raw, passages }: PodSource): number | undefined {
  const passage = passages.find(
    ({ start, end, text }) => text.includes('\ufffd') && !raw.slice(start, end).includes('\xef\xbf\xbd'),
  );
  return passage && passage.start + passage.text.indexOf('\ufffd');
}
