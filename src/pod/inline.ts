import { CodeScanner } from './code-scanner.ts';
import { entityCharacter } from './entities.ts';
import { parseLink } from './links.ts';
import { type Complain, faults } from './problems.ts';
import type { Code, Inline, Span } from './tree.ts';

/** Returns the replacement for a formatting code. If that is an array, each element is resolved again. */
type Resolver = (code: Code, complain: Complain) => Inline | Inline[];

const UNKNOWN_LETTER = /[^BCEFILSXZ]/;

const isEmpty = ({ content }: Code) => content.length === 0 || (content.length === 1 && content[0] === '');

const resolveUnknown: Resolver = (code, complain) => {
  if (!UNKNOWN_LETTER.test(code.letter)) return code;
  complain(faults.unknownCode(code.letter));
  return isEmpty(code) ? '' : code.content;
};

const resolveNull: Resolver = (code, complain) => {
  if (code.letter !== 'Z') return code;
  if (!isEmpty(code)) complain(faults.filledZ);
  return [];
};

const resolveLink: Resolver = (code, complain) => (code.letter === 'L' ? parseLink(code.content, complain) : code);

const resolveEntity: Resolver = (code, complain) => {
  if (code.letter !== 'E') return code;
  const name = code.content[0];
  if (isEmpty(code)) {
    complain(faults.emptyCode('E'));
    return 'E<>';
  }
  if (code.content.length > 1 || typeof name !== 'string') {
    complain(faults.strangeEntity);
    return ['E<', ...code.content, '>'];
  }
  const character = entityCharacter(name);
  if (character === undefined) complain(faults.unknownEntity(name));
  return character ?? `E<${name}>`;
};

/** Works level by level, last child first, so that problems are reported in the same order as by perl's own tools. */
function rewrite(root: Span, resolve: Resolver, complain: Complain): void {
  const waiting = [root];
  const collect = (parts: Inline[], result: Inline[]): Inline[] => {
    for (const part of parts) {
      const resolved = typeof part === 'string' ? part : resolve(part, complain);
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
export function parseInline(text: string, complain: Complain): Inline[] {
  if (!text.includes('<')) return [text];
  const scanner = new CodeScanner(text, complain);
  scanner.scan();
  const root = { content: scanner.root };
  if (UNKNOWN_LETTER.test(scanner.letters)) rewrite(root, resolveUnknown, complain);
  if (scanner.letters.includes('Z')) rewrite(root, resolveNull, complain);
  // Resolve links before entities, because a link uses E<verbar> and E<sol> for a literal `|` or `/`.
  if (scanner.letters.includes('L')) rewrite(root, resolveLink, complain);
  if (scanner.letters.includes('E')) rewrite(root, resolveEntity, complain);
  return root.content;
}
