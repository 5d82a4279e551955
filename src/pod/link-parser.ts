import { POD_MESSAGES, type ReportPodProblem } from './problems.ts';
import type { FormattingCode, Inline } from './syntax-tree.ts';

const URL_LINK = /^(?:([^|]*)\|)?([\w\xc0-\u1fff\u3040-\ud7ff]+:[^:\s]\S*)\n?$/;
const MANUAL_PAGE = /^[^/|]+\([-a-zA-Z0-9]+\)$/;

const isText = (part: Inline | undefined): part is string => typeof part === 'string';

/** Splits at the first `separator` that is not inside a nested formatting code. */
function splitAt(parts: Inline[], separator: string): [Inline[], Inline[]] | undefined {
  const index = parts.findIndex((part) => isText(part) && part.includes(separator));
  const holder = parts[index];
  if (!isText(holder)) return undefined;
  const offset = holder.indexOf(separator);
  return [
    [...parts.slice(0, index), holder.slice(0, offset)],
    [holder.slice(offset + 1), ...parts.slice(index + 1)],
  ];
}

function withoutEmpty(parts: Inline[]): Inline[] {
  return parts.filter((part) => part !== '');
}

function unquoted(parts: Inline[]): Inline[] | undefined {
  const [first, last] = [parts[0], parts.at(-1)];
  if (!isText(first) || !isText(last) || !first.startsWith('"') || !last.endsWith('"')) return undefined;
  if (parts.length > 1) return [first.slice(1), ...parts.slice(1, -1), last.slice(0, -1)];
  return first.length > 1 ? [first.slice(1, -1)] : undefined;
}

/** Later passes rewrite nested codes in place, so a part used as both link text and target must be deep-copied. */
function copy(parts: Inline[]): Inline[] {
  return parts.map((part) => (isText(part) ? part : { letter: part.letter, content: copy(part.content) }));
}

function asUrlLink(parts: Inline[]): FormattingCode | undefined {
  for (const [index, part] of parts.entries()) {
    const match = isText(part) ? URL_LINK.exec(part) : null;
    if (!match) continue;
    const [, label, address = ''] = match;
    const text = parts.slice(0, index).concat(label ?? []);
    const url = [address, ...parts.slice(index + 1)];
    return { letter: 'L', content: text.length > 0 ? text : copy(url), url: { content: url } };
  }
  return undefined;
}

function parseTarget(parts: Inline[], hasText: boolean): { page: Inline[]; section?: Inline[] } {
  const halves = splitAt(parts, '/');
  if (halves) {
    const section = withoutEmpty(halves[1]);
    return { page: withoutEmpty(halves[0]), section: unquoted(section) ?? section };
  }
  // perlpodspec still allows the old forms L<"Section"> and L<Some Section>.
  const quoted = unquoted(parts);
  if (quoted) return { page: [], section: quoted };
  const spaced = !hasText && parts.some((part) => isText(part) && part.includes(' '));
  return spaced ? { page: [], section: parts } : { page: parts };
}

function asPodLink(parts: Inline[], report: ReportPodProblem): FormattingCode {
  const halves = splitAt(parts, '|');
  const label = halves?.[0].at(-1);
  if (isText(label) && label.includes('/')) report(POD_MESSAGES.slashInLinkText(label));
  const { page, section } = parseTarget(halves ? withoutEmpty(halves[1]) : parts, halves !== undefined);
  const inferred = section ? ['"', ...section, page.length > 0 ? '" in ' : '"', ...page] : page;
  return {
    letter: 'L',
    content: halves ? halves[0] : copy(inferred),
    page: { content: page },
    section: { content: section ?? [] },
  };
}

/** Parses an `L<>` into its target and its text. An empty link becomes literal text. */
export function parseLink(parts: Inline[], report: ReportPodProblem): Inline {
  const [first = '', last] = [parts[0], parts.at(-1)];
  const whole = parts.length <= 1 && isText(first) ? first : undefined;
  if (whole === '' || whole?.trim() === '/') {
    report(whole === '' ? POD_MESSAGES.emptyCode('L') : POD_MESSAGES.slashLink);
    return `L<${whole.trim()}>`;
  }
  if ((isText(first) && /^\s/.test(first)) || (isText(last) && /\s/.test(last.slice(-1))))
    report(POD_MESSAGES.paddedLink);
  const isName = whole !== undefined && (!/[/|" ]/.test(whole) || MANUAL_PAGE.test(whole));
  return (
    asUrlLink(parts) ?? (isName ? { letter: 'L', content: parts, page: { content: parts } } : asPodLink(parts, report))
  );
}
