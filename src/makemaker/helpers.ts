// The small methods that authors call to build their own make text.
import { posix } from 'node:path';
import { asHash, asList, asText, isHash, isTrue, type PerlValue } from '../perl/values.ts';
import { findProgram, runProcess } from '../support/process.ts';
import type { Distribution, MakeMakerMethod } from './distribution.ts';
import { isAccessibleFile, isAccessibleProgram, listIfAccessible } from './file-tests.ts';
import { INSTALL_MACROS } from './init/locations.ts';
import { hasPod } from './init/pages.ts';
import { findLibraries } from './libraries.ts';
import { escapeDollars, inFolder, LONGEST_COMMAND, quoteLiteral, splitCommand, wrapWords } from './make/quoting.ts';
import { installedFileOf } from './prerequisite-checks.ts';
import { xsStems } from './products.ts';
import { fixShebangInPlace, scriptInterpreter } from './shebang.ts';

export function perlBoolean(value: unknown): string {
  return value ? '1' : '';
}

/** Wraps a function of strings, which does not need the distribution, as a Method. */
export function stringMethod(work: (...texts: string[]) => PerlValue): MakeMakerMethod {
  return (_dist, args) => work(...args.map(asText));
}

function escapeNewlines(text: string): string {
  return text.replaceAll('\n', '\\\n');
}

function oneliner(code: string, switches: string[]): string {
  const lines = code.replace(/^\n+|\n+$/g, '').split('\n');
  const program = lines.map((line) => `-e ${quoteLiteral(line)}`).join(' \\\n\t  ');
  return `$(ABSPERLRUN) ${switches.join(' ')} ${program} --`;
}

function echo([text, file, options]: PerlValue[]): string[] {
  const append = isHash(options) ? isTrue(options.append) : isTrue(options);
  const keepMacros = isTrue(asHash(options).allow_variables);
  const lines = asText(text).replace(/\n+$/, '').split('\n');
  return lines.map((line, index) => {
    const redirection = file ? ` ${append || index > 0 ? '>>' : '>'} ${asText(file)}` : '';
    return `$(NOECHO) $(ECHO) ${quoteLiteral(line, keepMacros)}${redirection}`;
  });
}

/** Splits a long command only between pairs of arguments, because many commands take pairs. */
async function splitInPairs(dist: Distribution, words: PerlValue[]): Promise<string[]> {
  const [command = '', ...args] = words.map(asText);
  const longest = Number(await dist.call('max_exec_len')) || LONGEST_COMMAND;
  const pairs: string[] = [];
  for (let index = 0; index < args.length; index += 2) pairs.push(args.slice(index, index + 2).join(' '));
  return splitCommand(command.trimEnd(), pairs.map(escapeNewlines), longest);
}

function maybeCommand(dist: Distribution, file: string): string | undefined {
  return file !== '' && isAccessibleProgram(dist.fs, dist.path(file)) ? file : undefined;
}

function listFolder(dist: Distribution, [folder, pattern]: PerlValue[]): string[] {
  const names = listIfAccessible(dist.fs, dist.path(asText(folder) || '.'));
  if (!names) return [];
  // A qr// pattern arrives as its text: (?^flags:pattern).
  const source = asText(pattern) || asText((pattern as { text?: string } | null | undefined)?.text);
  const [, flags = '', inner = source] = /^\(\?\^(\w*):(.*)\)$/s.exec(source) ?? [];
  const matcher = new RegExp(inner.replace(/\\[zZ]/g, '$$').replace(/\\A/g, '^'), flags.includes('i') ? 'i' : '');
  return ['.', '..', ...names].filter((name) => matcher.test(name));
}

/** Caches `make --version` for each make program, because authors call `is_make_type` many times. */
const makeVersionOutput = new Map<string, string>();

async function isMakeType(dist: Distribution, type: string): Promise<boolean> {
  const make = dist.text('MAKE') || dist.env.MAKE || dist.config.make || 'make';
  if (posix.basename(make) === type) return true;
  const program = findProgram(make, dist.env);
  if (!program || !['gmake', 'bsdmake'].includes(type)) return false;
  const banner =
    makeVersionOutput.get(program) ?? String((await runProcess([program, '--version'], { env: dist.env })).stdout);
  makeVersionOutput.set(program, banner);
  return banner.includes('GNU Make') === (type === 'gmake');
}

async function cd(dist: Distribution, args: PerlValue[]): Promise<string> {
  const [folder = '', ...commands] = args.map(asText);
  const isBsd = await isMakeType(dist, 'bsdmake');
  return commands.map((command) => (isBsd ? inFolder(folder, command) : `cd ${folder} && ${command}`)).join('\n\t');
}

async function ext(dist: Distribution, [specification, , wantFiles]: PerlValue[]): Promise<PerlValue[]> {
  const { extra, link, runPath, files } = await findLibraries(dist, asText(specification));
  return [extra, '', link, runPath, ...(isTrue(wantFiles) ? [files] : [])];
}

function fixin(dist: Distribution, files: PerlValue[]): void {
  for (const file of asList(files))
    fixShebangInPlace(dist.fs, dist.path(file), scriptInterpreter(dist.config), dist.env);
}

export const HELPERS: Record<string, MakeMakerMethod> = {
  _has_pod: (dist, [file]) => perlBoolean(hasPod(dist.fs, dist.path(asText(file)))),
  _xs_list_basenames: xsStems,
  _installed_file_for_module: (dist, [module]) => installedFileOf(dist, asText(module)) ?? null,
  can_dep_space: () => '',
  can_load_xs: (dist) => perlBoolean(dist.config.usedl),
  can_redirect_error: () => '1',
  can_run: (dist, [name]) => findProgram(asText(name), dist.env),
  cd,
  echo: (_dist, args) => echo(args),
  escape_all_dollarsigns: stringMethod((text = '') => text.replaceAll('$', '$$$$')),
  escape_dollarsigns: stringMethod((text = '') => escapeDollars(text)),
  escape_newlines: stringMethod((text = '') => escapeNewlines(text)),
  exescan: stringMethod((path = '') => path),
  ext,
  extliblist: ext,
  fixin,
  installvars: () => INSTALL_MACROS.map((name) => name.slice('INSTALL'.length)),
  is_make_type: async (dist, [type]) => perlBoolean(await isMakeType(dist, asText(type))),
  lsdir: listFolder,
  make: (dist) =>
    posix
      .basename(dist.text('MAKE') || 'make')
      .toLowerCase()
      .replace(/(?<=\wmake).*/, '')
      .replace(/^gnu/, 'g'),
  make_type: () => 'Unix-style',
  maketext_filter: stringMethod((text = '') => text),
  max_exec_len: (dist) => asText(dist.values._MAX_EXEC_LEN) || String(LONGEST_COMMAND),
  maybe_command: (dist, [file]) => maybeCommand(dist, asText(file)),
  oneliner: (_dist, [code, switches]) => oneliner(asText(code), asList(switches)),
  os_flavor: () => 'Unix',
  os_flavor_is: stringMethod((...flavors) => perlBoolean(flavors.includes('Unix'))),
  perl_script: (dist, [file]) => (isAccessibleFile(dist.fs, dist.path(asText(file))) ? file : undefined),
  quote_dep: stringMethod((path = '') => path.replaceAll(' ', '\\ ')),
  quote_literal: (_dist, [text, options]) => quoteLiteral(asText(text), isTrue(asHash(options).allow_variables ?? '1')),
  quote_paren: stringMethod((text = '') =>
    text.replace(/\$\([^)]*\)|(?<!\\)[()]/g, (found) => (found.length > 1 ? found : `\\${found}`)),
  ),
  replace_manpage_separator: stringMethod((name = '') => name.replace(/\/+/g, '::')),
  split_command: splitInPairs,
  stashmeta: (_dist, [text, file]) => echo([text ?? '', file ?? '', {}]),
  wraplist: stringMethod((...words) => wrapWords(words)),
  xs_obj_opt: stringMethod((file) => `-o ${file}`),
};
