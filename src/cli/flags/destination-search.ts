// Turns a destination into the folders that the inventory searches: those that an install there would write to.
import { resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isDirectory } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { RootedFileSystem } from '../../fs/rooted-file-system.ts';
import { parseSettings } from '../../makemaker/attributes/command-line.ts';
import {
  checkDestinationArguments,
  isDestination,
  readPerlMmOpt,
} from '../../makemaker/attributes/destination-arguments.ts';
import { libraryFoldersBelowPrefix } from '../../makemaker/init/locations.ts';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import type { DestinationFlags } from './destination-flags.ts';

type DestinationSetting = [key: string, value: string];

const LIBRARY_KEY = /^(INSTALL_BASE|PREFIX|LIB|INSTALL(PRIVLIB|ARCHLIB|(SITE|VENDOR)(LIB|ARCH)))$/;

const disk = new NodeFileSystem();

const parseDestinationSettings = (args: readonly string[]): DestinationSetting[] =>
  args.flatMap((word) => [...parseSettings({ env: process.env, fs: disk }, [word])]);

/** Whether PERL5LIB has this INSTALL_BASE, as under local::lib. If so, all of `@INC` is searched. */
function isInPerl5lib([key, folder]: DestinationSetting): boolean {
  const searched = (process.env.PERL5LIB ?? '').split(':').filter(Boolean);
  return key === 'INSTALL_BASE' && searched.some((entry) => resolve(entry) === resolve(folder, 'lib', 'perl5'));
}

async function findLibraryFolders(
  fs: FileSystem,
  settings: DestinationSetting[],
  perl: string | undefined,
): Promise<string[]> {
  const folders: string[] = [];
  for (const [key, value] of settings) {
    if (key !== 'PREFIX') folders.push(resolve(value));
    else
      folders.push(
        ...libraryFoldersBelowPrefix((await (await chooseInterpreter(perl)).target()).config, resolve(value)),
      );
  }
  const existing = [...new Set(folders)].filter((folder) => isDirectory(fs, folder));
  // Skip missing folders: an install may not create all of them. Keep each INSTALL_BASE, since the user named it.
  const named = settings.filter(([key]) => key === 'INSTALL_BASE' || existing.length === 0);
  return [...new Set([...existing, ...named.map(([, value]) => resolve(value))])];
}

function fileSystemForDestdir(destdir: string | undefined): FileSystem {
  if (!destdir || resolve(destdir) === '/') return disk;
  if (isDirectory(disk, resolve(destdir))) return new RootedFileSystem(disk, resolve(destdir));
  throw new ModmakeError('no-library', 'no such folder', { file: resolve(destdir), hint: 'give an existing DESTDIR' });
}

export async function resolveLibrarySearch(
  flags: DestinationFlags & { perl?: string },
  args: readonly string[],
): Promise<{ libs: string[]; fs: FileSystem }> {
  checkDestinationArguments(args);
  const other = args.find((word) => !isDestination(word));
  if (other) throw new UsageError(`${other} is not a destination`, 'give INSTALL_BASE, PREFIX, LIB or DESTDIR');
  const given = parseDestinationSettings([
    ...(flags.lib ?? []).map((folder) => `INSTALL_BASE=${folder}`),
    ...(flags.prefix === undefined ? [] : [`PREFIX=${flags.prefix}`]),
    ...(flags.destdir === undefined ? [] : [`DESTDIR=${flags.destdir}`]),
    ...args,
  ]);
  const isLibrary = ([key]: DestinationSetting) => LIBRARY_KEY.test(key);
  const fromEnvironment = [...new Map(parseDestinationSettings(readPerlMmOpt(process.env)))];
  const fs = fileSystemForDestdir(new Map([...fromEnvironment, ...given]).get('DESTDIR'));
  if (given.some(isLibrary)) return { fs, libs: await findLibraryFolders(fs, given.filter(isLibrary), flags.perl) };
  if (fs === disk && fromEnvironment.some(isInPerl5lib)) return { fs, libs: [] };

  const libs = await findLibraryFolders(fs, fromEnvironment.filter(isLibrary), flags.perl);
  const missing = libs.find((folder) => !isDirectory(fs, folder));
  if (!missing) return { fs, libs };
  const hint = 'this folder comes from PERL_MM_OPT; unset that variable, or choose another folder with --lib DIR';
  throw new ModmakeError('no-library', 'no such folder', { file: missing, hint });
}
