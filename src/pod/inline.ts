import { characterEntitiesHtml4 } from 'character-entities-html4';
import { CodeScanner } from './code-scanner.ts';
import { parseLink } from './link-parser.ts';
import { POD_MESSAGES, type ReportPodProblem } from './problems.ts';
import type { FormattingCode, Inline, Span } from './syntax-tree.ts';

const POD_ENTITIES: Readonly<Record<string, string>> = {
  apos: "'",
  sol: '/',
  verbar: '|',
  lchevron: '«',
  rchevron: '»',
};

function codePointOf(name: string): number | undefined {
  if (/^0[0-7]*$/.test(name)) return Number.parseInt(name, 8);
  if (/^\d+$/.test(name)) return Number(name);
  const hexadecimal = /^0?x([0-9a-fA-F]+)$/.exec(name)?.[1];
  return hexadecimal ? Number.parseInt(hexadecimal, 16) : undefined;
}

/** The character that `E<name>` stands for. */
function entityCharacter(name: string): string | undefined {
  if (Object.hasOwn(characterEntitiesHtml4, name)) return characterEntitiesHtml4[name];
  if (Object.hasOwn(POD_ENTITIES, name)) return POD_ENTITIES[name];
  const codePoint = codePointOf(name);
  if (codePoint === undefined) return undefined;
  const isCharacter = codePoint <= 0x10ffff && (codePoint < 0xd800 || codePoint > 0xdfff);
  return isCharacter ? String.fromCodePoint(codePoint) : '\ufffd';
}

/** Returns the replacement for a formatting code. If that is an array, each element is resolved again. */
type CodeResolver = (code: FormattingCode, report: ReportPodProblem) => Inline | Inline[];

const UNKNOWN_LETTER = /[^BCEFILSXZ]/;

const isEmpty = ({ content }: FormattingCode) => content.length === 0 || (content.length === 1 && content[0] === '');

const resolveUnknown: CodeResolver = (code, report) => {
  if (!UNKNOWN_LETTER.test(code.letter)) return code;
  report(POD_MESSAGES.unknownCode(code.letter));
  return isEmpty(code) ? '' : code.content;
};

const resolveNull: CodeResolver = (code, report) => {
  if (code.letter !== 'Z') return code;
  if (!isEmpty(code)) report(POD_MESSAGES.filledZ);
  return [];
};

const resolveLink: CodeResolver = (code, report) => (code.letter === 'L' ? parseLink(code.content, report) : code);

const resolveEntity: CodeResolver = (code, report) => {
  if (code.letter !== 'E') return code;
  const name = code.content[0];
  if (isEmpty(code)) {
    report(POD_MESSAGES.emptyCode('E'));
    return 'E<>';
  }
  if (code.content.length > 1 || typeof name !== 'string') {
    report(POD_MESSAGES.strangeEntity);
    return ['E<', ...code.content, '>'];
  }
  const character = entityCharacter(name);
  if (character === undefined) report(POD_MESSAGES.unknownEntity(name));
  return character ?? `E<${name}>`;
};

/** Works level by level, last child first, so that problems are reported in the same order as by perl's own tools. */
function rewrite(root: Span, resolve: CodeResolver, report: ReportPodProblem): void {
  const waiting = [root];
  const collect = (parts: Inline[], result: Inline[]): Inline[] => {
    for (const part of parts) {
      const resolved = typeof part === 'string' ? part : resolve(part, report);
      if (Array.isArray(resolved)) {
        collect(resolved, result);
        continue;
      }
      result.push(resolved);
      if (typeof resolved === 'string') continue;
      if (resolved.section) waiting.push(resolved.section);
      if (resolved.page) waiting.push(resolved.page);
      if (resolved.url) waiting.push(resolved.url);
      waiting.push(resolved);
    }
    return result;
  };
  for (let span = waiting.pop(); span; span = waiting.pop()) span.content = collect(span.content, []);
}

/** Parses a paragraph's formatting codes. Only B, C, F, I, L, S and X are left in the result. */
export function parseInline(text: string, report: ReportPodProblem): Inline[] {
  if (!text.includes('<')) return [text];
  const scanner = new CodeScanner(text, report);
  scanner.scan();
  const root = { content: scanner.root };
  if (UNKNOWN_LETTER.test(scanner.letters)) rewrite(root, resolveUnknown, report);
  if (scanner.letters.includes('Z')) rewrite(root, resolveNull, report);
  // Resolve links before entities, because a link uses E<verbar> and E<sol> for a literal `|` or `/`.
  if (scanner.letters.includes('L')) rewrite(root, resolveLink, report);
  if (scanner.letters.includes('E')) rewrite(root, resolveEntity, report);
  return root.content;
}
