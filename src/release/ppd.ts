// The Perl Package Description: the XML that PPM reads about a binary distribution.
import type { PerlConfig } from '../perl/interpreter.ts';
import { asHash, asList, asText, isTrue, type PerlHash } from '../perl/values.ts';
import { PerlVersion } from '../perl/version.ts';

const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' };

/** XML has no way to write most control characters, so each becomes a space. */
function escapeXml(text: string): string {
  return text.replace(/[&<>\p{Cc}]/gu, (character) => ENTITIES[character] ?? ' ');
}

function formatAttributes(attributes: Record<string, string | undefined>): string {
  const present = Object.entries(attributes).filter(([, value]) => value !== undefined);
  return present.map(([name, value = '']) => ` ${name}="${escapeXml(value).replaceAll('"', '&quot;')}"`).join('');
}

function element(name: string, attributes: Record<string, string | undefined>, text?: string): string {
  const opening = `<${name}${formatAttributes(attributes)}`;
  return text === undefined ? `${opening} />` : `${opening}>${escapeXml(text)}</${name}>`;
}

function implementation(attributes: PerlHash, config: PerlConfig): string[] {
  const lines: string[] = [];
  const perl = PerlVersion.parse(asText(attributes.MIN_PERL_VERSION));
  if (perl) lines.push(element('PERLCORE', { VERSION: `${perl.toDecimal().replace('.', ',')},0,0` }));

  const prerequisites = asHash(attributes.PREREQ_PM);
  for (const name of Object.keys(prerequisites).sort()) {
    if (name === 'perl') continue;
    const version = isTrue(prerequisites[name]) ? asText(prerequisites[name]) : undefined;
    // PPM recognizes a module name by its `::`.
    lines.push(element('REQUIRE', { NAME: name.includes('::') ? name : `${name}::`, VERSION: version }));
  }

  lines.push(element('ARCHITECTURE', { NAME: `${config.archname}-${config.api_revision}.${config.api_version}` }));
  for (const stage of ['INSTALL', 'UNINSTALL']) {
    const script = asText(attributes[`PPM_${stage}_SCRIPT`]);
    if (script) lines.push(element(stage, { EXEC: asText(attributes[`PPM_${stage}_EXEC`]) || undefined }, script));
  }
  return [...lines, element('CODEBASE', { HREF: asText(attributes.BINARY_LOCATION) })];
}

export function renderPpd(attributes: PerlHash, config: PerlConfig): string {
  const indented = (lines: string[]) => lines.map((line) => `    ${line}`);
  const identity = formatAttributes({ NAME: asText(attributes.DISTNAME), VERSION: asText(attributes.VERSION) });
  const body = [
    element('ABSTRACT', {}, asText(attributes.ABSTRACT)),
    element('AUTHOR', {}, asList(attributes.AUTHOR).join(', ')),
    '<IMPLEMENTATION>',
    ...indented(implementation(attributes, config)),
    '</IMPLEMENTATION>',
  ];
  return [`<SOFTPKG${identity}>`, ...indented(body), '</SOFTPKG>', ''].join('\n');
}
