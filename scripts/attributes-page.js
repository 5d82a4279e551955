// Makes docs/attributes.md from the table in the code: npm run docs
import { writeFileSync } from 'node:fs';
import { ATTRIBUTES } from '../src/makemaker/attributes/table.ts';

const INTRODUCTION = `# Attributes

What \`WriteMakefile\` and \`writeMakefile\` accept. This page is made from \`src/makemaker/attributes/table.ts\` by
\`npm run docs\`; \`perldoc ExtUtils::MakeMaker\` describes each attribute at length.

Attributes come from Makefile.PL, a hints file, CONFIGURE, \`PERL_MM_OPT\` and the command line, and a later source
wins. On the command line a list is written with spaces, but DIR with colons. An unknown key or a wrong type warns.

| Attribute | Type | Meaning |
| --- | --- | --- |
`;

export function attributesPage() {
  const rows = Object.entries(ATTRIBUTES).sort(([left], [right]) => (left < right ? -1 : 1));
  const line = ([name, [type, summary, ignored]]) =>
    `| \`${name}\` | ${type.replace('|', ' or ')} | ${summary}${ignored ? `. **Ignored:** ${ignored}` : ''} |\n`;
  return INTRODUCTION + rows.map(line).join('');
}

if (process.argv[1] === import.meta.filename) writeFileSync('docs/attributes.md', attributesPage());
