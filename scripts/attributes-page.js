// Makes docs/attributes.md from the table in the code: npm run docs
import { writeFileSync } from 'node:fs';
import { ATTRIBUTES } from '../src/makemaker/attributes/table.ts';

const INTRODUCTION = `# Attributes

What \`WriteMakefile\` and \`writeMakefile\` accept. This page is made from \`src/makemaker/attributes/table.ts\` by
\`npm run docs\`; \`perldoc ExtUtils::MakeMaker\` describes each attribute at length.

Attributes come from Makefile.PL, a hints file, CONFIGURE, \`PERL_MM_OPT\` and the command line, and a later source
wins. On the command line a list is written with spaces, but DIR with colons. An unknown key or a wrong type warns.

`;

function table(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |\n`;
  return rows
    .toSpliced(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    )
    .map(line)
    .join('');
}

export function attributesPage() {
  const rows = Object.entries(ATTRIBUTES).sort(([left], [right]) => (left < right ? -1 : 1));
  const cells = ([name, [type, summary, ignored]]) => [
    `\`${name}\``,
    type.replace('|', ' or '),
    `${summary}${ignored ? `. **Ignored:** ${ignored}` : ''}`,
  ];
  return INTRODUCTION + table([['Attribute', 'Type', 'Meaning'], ...rows.map(cells)]);
}

if (process.argv[1] === import.meta.filename) writeFileSync('docs/attributes.md', attributesPage());
