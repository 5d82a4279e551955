import { resolve } from 'node:path';
import { type ActionSite, prepareOutput, readSource } from '../../builders/actions/action-site.ts';
import type { PerlHash } from '../../perl/values.ts';
import { UsageError } from '../../support/errors.ts';
import { splitShellWords } from '../../support/shell.ts';
import { printResult } from '../report/output.ts';
import { inPairs, parseStepArguments, recipeActionSite } from './step-arguments.ts';

function hasSameContent(site: ActionSite, from: string, to: string): boolean {
  const [source, copy] = [from, to].map((path) => site.fs.stat(resolve(path)));
  if (!source || source.size !== copy?.size || (source.mode & 0o100) !== (copy.mode & 0o100)) return false;
  return site.fs.readFile(resolve(from)).equals(site.fs.readFile(resolve(to)));
}

export async function copy(args: string[]): Promise<void> {
  const { copyModule } = await import('../../builders/actions/copy.ts');
  const { flags, words } = parseStepArguments(args);
  const site = recipeActionSite();
  const splitting = { perl: splitShellWords(flags.perl ?? 'perl'), folder: flags.auto ?? 'blib/lib/auto' };
  const report: string[] = [];
  for (const [from, to] of inPairs(words)) {
    const filter = from.endsWith('.pm') ? flags.filter : undefined;
    if (!filter && hasSameContent(site, from, to)) {
      report.push(`Skip ${to} (unchanged)\n`);
      continue;
    }
    await copyModule(site, { kind: 'copy', from, to, ...(filter && { filter }) }, splitting);
    report.push(filter ? `${filter} <${from} >${to}\n` : `cp ${from} ${to}\n`);
  }
  printResult(report.join(''));
}

export function copyNonempty([from = '', to = '', mode = '644']: string[]): void {
  const site = recipeActionSite();
  if (!site.fs.stat(resolve(from))?.size) return;
  site.fs.writeFile(prepareOutput(site, to), readSource(site, from), Number.parseInt(mode, 8));
}

export async function fixin(args: string[]): Promise<void> {
  const { fixShebangInPlace } = await import('../../makemaker/shebang.ts');
  const { flags, words } = parseStepArguments(args);
  const { fs, env } = recipeActionSite();
  for (const file of words) fixShebangInPlace(fs, resolve(file), flags.perl ?? 'perl', env);
}

const PAGE_FLAGS_WITH_VALUE = ['section', 's', 'perm_rw', 'release', 'center', 'name'];

/** Flags may appear between the pairs of paths, and apply to the pairs that follow. */
export async function pages(args: string[]): Promise<void> {
  const { renderPage } = await import('../../builders/actions/render.ts');
  const site = recipeActionSite();
  const flags: Record<string, string> = {};
  const words = [...args];
  let count = 0;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.startsWith('-')) {
      const [, name = '', value] = /^--?([\w-]*)(?:=(.*))?$/s.exec(word) ?? [];
      flags[name] = value ?? (PAGE_FLAGS_WITH_VALUE.includes(name) ? (words.shift() ?? '') : '');
      continue;
    }
    const to = words.shift();
    if (to === undefined) throw new UsageError(`no output file given for ${word}`);
    const section = flags.section ?? flags.s ?? (word.endsWith('.pm') ? '3' : '1');
    const mode = Number.parseInt(flags.perm_rw || '644', 8);
    const { name, release, center, 'perl-version': perlVersion = '' } = flags;
    renderPage(site, { kind: 'render', from: word, to, section, mode, perlVersion }, { name, release, center });
    count++;
  }
  printResult(`Manifying ${count} pod document${count === 1 ? '' : 's'}\n`);
}

export async function symbols(args: string[]): Promise<void> {
  const { writeSymbols } = await import('../../builders/actions/symbols.ts');
  const { flags, words } = parseStepArguments(args);
  const [file = '', json = '{}'] = words;
  writeSymbols(recipeActionSite(), flags.os ?? '', {
    ...(JSON.parse(json) as PerlHash),
    FILE: file.replace(/\.\w+$/, ''),
  });
}
