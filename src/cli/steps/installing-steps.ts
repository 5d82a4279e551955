import { basename, resolve } from 'node:path';
import { isFile } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import type { InstallTree } from '../../install/install.ts';
import { isTrue } from '../../perl/values.ts';
import { ModmakeError } from '../../support/errors.ts';
import { printData, printProgress, printResult, printWarning } from '../report/output.ts';
import { inPairs, parseStepArguments } from './step-arguments.ts';

const ROLES: readonly InstallTree['role'][] = ['lib', 'arch', 'bin', 'script', 'man1', 'man3'];

function onNotice({ kind, message }: { kind: string; message: string }): void {
  if (kind === 'warning') printWarning(message);
  else printProgress(`${message}\n`);
}

/** Make exports its command-line variables, so the environment has each value as it was before the shell parsed it. */
function rejectUnquotableDestinations(): void {
  for (const name of ['DESTDIR', 'PREFIX', 'INSTALL_BASE']) {
    const isMisread = /(?<!\\)["`$]/.test(process.env[name] ?? '');
    if (!isMisread || !process.env.MAKEFLAGS?.includes(`${name}=`)) continue;
    throw new ModmakeError(
      'inexpressible-path',
      `make cannot use a ${name} that contains a double quote, a backtick or a dollar sign`,
      {
        hint: `install without make: modmake install ${name}=…`,
      },
    );
  }
}

/** The current PERL5LIB, followed by `@INC` as it was when the Makefile was written. */
function searchedFolders(configured = ''): string[] {
  return [...new Set(`${process.env.PERL5LIB ?? ''}:${configured}`.split(':').filter(Boolean))];
}

async function readRecordMetadata(): Promise<{ distribution?: string; prerequisites?: Record<string, string> }> {
  const fs = new NodeFileSystem();
  if (!isFile(fs, resolve('MYMETA.json'))) return {};
  const { readMetaFile, requiredModules } = await import('../../meta/meta.ts');
  const meta = readMetaFile(fs, resolve('MYMETA.json'));
  return { distribution: meta.name, prerequisites: requiredModules(meta, ['runtime']) };
}

/** A relative folder is appended to DESTDIR like any other. */
function finalPath(path: string, destdir: string | undefined): string {
  return destdir ? resolve('/', path) : resolve(path);
}

/** `$(MOD_INSTALL) [read PACKLIST] [write PACKLIST] [perllocal FILE goals GOALS field:KEY VALUE …] FROM TO …`. */
export async function install(args: string[]): Promise<void> {
  rejectUnquotableDestinations();
  const { installTrees } = await import('../../install/install.ts');
  const { flags, words } = parseStepArguments(args);
  const pairs = new Map(inPairs(words));
  const [read, write] = [pairs.get('read'), pairs.get('write')];
  const transfers = [...pairs].filter(([from]) => !/^(read|write|perllocal|goals|field:.*)$/.test(from));
  const logFile = pairs.get('goals') === 'install' ? pairs.get('perllocal') : undefined;
  const fields = [...pairs]
    .filter(([key]) => key.startsWith('field:'))
    .map(([key, value]) => [key.slice('field:'.length), value] as const);
  // An author's own rule may leave out DESTDIR. Its paths are then used as they are.
  const destdir = transfers.every(([, to]) => to.startsWith(flags.destdir ?? '')) ? (flags.destdir ?? '') : '';
  const trees = transfers
    .map(([from, to]) => ({ from: resolve(from), to: to.slice(destdir.length) }))
    .filter(({ to }) => to !== '' && to !== 'none')
    .map(({ from, to }) => ({
      from,
      to: finalPath(to, destdir),
      role: ROLES.find((role) => role === basename(from)) ?? ('other' as const),
    }));
  // Authors also use this step to copy other folders, even into blib.
  if (trees.some(({ role }) => role === 'arch')) await (await import('./refill-blib.ts')).refillBlib();
  const result = await installTrees({
    ...(await readRecordMetadata()),
    module: flags.module ?? '',
    version: flags.version || undefined,
    perl: { version: flags['perl-version'] ?? '', archname: flags.archname ?? '', inc: searchedFolders(flags.inc) },
    trees,
    packlist: write && finalPath(write.slice(destdir.length), destdir),
    ...(logFile && {
      perllocal: { file: finalPath(logFile, destdir), kind: 'Module', name: flags.module ?? '', fields },
    }),
    previousPacklist: read && resolve(read),
    destdir,
    removeShadows: isTrue(flags.uninst),
    sourceFolder: process.cwd(),
    onNotice,
  });
  const lines = [
    ...result.written.map((path) => `Installing ${destdir}${path}\n`),
    ...(isTrue(flags.verbose) ? result.unchanged.map((path) => `Skipping ${destdir}${path} (unchanged)\n`) : []),
    ...result.removed.map((path) => `Unlinking ${destdir}${path}\n`),
    ...(isTrue(flags.verbose) && write ? [`Writing ${write}\n`] : []),
  ];
  printResult(lines.join(''));
}

/** `$(DOC_INSTALL) [--append=FILE] KIND NAME KEY VALUE …`. Without a file, the entry is printed. */
export async function perllocal(args: string[]): Promise<void> {
  const { appendPerllocal } = await import('../../install/records/perllocal.ts');
  const { flags, words } = parseStepArguments(args);
  const [kind = 'Module', name = '', ...rest] = words;
  const entry = { kind, name, fields: inPairs(rest) };
  if (flags.append) {
    await appendPerllocal(
      { ...entry, file: finalPath(flags.append, flags.destdir) },
      { destdir: flags.destdir, onNotice },
    );
    return printResult(`Appending installation info to ${flags.destdir ?? ''}${flags.append}\n`);
  }
  const memory = new (await import('../../fs/memory-file-system.ts')).MemoryFileSystem();
  await appendPerllocal({ ...entry, file: '/lib/perllocal.pod' }, { fs: memory });
  printData(memory.readFile('/lib/perllocal.pod'));
}

export async function uninstall(args: string[]): Promise<void> {
  rejectUnquotableDestinations();
  const { uninstallPacklist } = await import('../../install/uninstall.ts');
  const { flags, words } = parseStepArguments(args);
  const target = {
    config: { version: flags['perl-version'], archname: flags.archname },
    inc: searchedFolders(flags.inc),
  };
  for (const packlist of words) {
    const removals = await uninstallPacklist(finalPath(packlist, flags.destdir), {
      destdir: flags.destdir,
      target,
      onNotice,
    });
    for (const path of removals.flatMap(({ removed }) => removed))
      printResult(`Unlinking ${flags.destdir ?? ''}${path}\n`);
  }
}
