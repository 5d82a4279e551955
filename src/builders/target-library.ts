// Works out from the settings alone, before anything is configured, which library a run installs into.
import { join, resolve } from 'node:path';
import { isDirectory } from '../fs/files.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import { expandHome } from '../support/cache-folder.ts';
import { splitOptionWords } from '../support/shell.ts';
import type { FinishedBuild } from './builder.ts';
import type { BuildContext } from './context.ts';
import { loadSavedConfiguration } from './makefile-pl/configuration.ts';
import { argumentsOf, mergeSettings } from './remembered-settings.ts';

export interface TargetLocation {
  /** INSTALL_BASE or PREFIX. Absent for perl's own folders. */
  base: string | undefined;
  isPrefix: boolean;
  /** LIB, which overrides where modules go. */
  library: string | undefined;
  destdir: string;
}

/** The destination in PERL_MB_OPT, as MakeMaker's KEY=VALUE settings. */
function buildPlSettings(text: string): string[] {
  const args = (splitOptionWords(text) ?? []).join('\0');
  const found = args.matchAll(/(?:^|\0)(?:--)?(install[_-]base|prefix|destdir)[=\0]([^\0]*)/g);
  return [...found].map(([, key = '', value]) => `${key.replace('-', '_')}=${value}`);
}

/** Debian's MakeMaker makes installed folders group-writable. In the user's own library, a stricter umask wins. */
export function installUmask(context: BuildContext, { placement, folder }: FinishedBuild): number | undefined {
  if (placement?.umask === undefined) return undefined;
  const isPrivate = (process.umask() & ~0o022) !== 0 && targetLocation(context, folder).base !== undefined;
  return isPrivate ? undefined : placement.umask;
}

/** With `folder`, also uses the settings that the folder remembers. */
export function targetLocation({ fs, env, options }: BuildContext, folder?: string): TargetLocation {
  const args = [
    ...buildPlSettings(env.PERL_MB_OPT ?? ''),
    ...(splitOptionWords(env.PERL_MM_OPT ?? '') ?? []),
    ...argumentsOf(mergeSettings(options, folder ? loadSavedConfiguration(fs, folder)?.request : undefined)),
  ];
  const last = (key: RegExp) => args.findLast((arg) => key.test(arg));
  const pathIn = (arg: string | undefined) => {
    const value = arg?.slice(arg.indexOf('=') + 1);
    return value ? resolve(expandHome(value, env)) : undefined;
  };
  const base = last(/^(INSTALL_BASE|PREFIX)=/i);
  return {
    base: pathIn(base),
    isPrefix: /^PREFIX/i.test(base ?? ''),
    library: pathIn(last(/^LIB=/i)),
    destdir: pathIn(last(/^DESTDIR=/i)) ?? '',
  };
}

async function librariesAt(
  context: BuildContext,
  { base, isPrefix, library, destdir }: TargetLocation,
): Promise<string[]> {
  if (library) return [library];
  // Perl itself adds the folder for its architecture.
  if (base && !isPrefix) return [join(base, 'lib/perl5')];
  const root = destdir + (base ?? '');
  if (!root || !isDirectory(context.fs, root)) return [];
  const { config } = await (await chooseInterpreter(context.options.perl, context.options.targetConfig)).target();
  if (base) return (await import('../makemaker/init/locations.ts')).libraryFoldersBelowPrefix(config, base);
  return ['sitearch', 'sitelib', 'vendorarch', 'vendorlib'].flatMap((name) => config[`install${name}`] || []);
}

export type SearchPaths = Pick<BuildContext, 'libraries' | 'programFolders'>;

/** The existing folders of the target library, for PERL5LIB and PATH. */
export async function targetSearchPaths(context: BuildContext, location: TargetLocation): Promise<SearchPaths> {
  // PERL5LIB and PATH cannot name a folder with a colon.
  const existing = (folders: string[]) =>
    [...new Set(folders.map((folder) => location.destdir + folder))].filter(
      (folder) => !folder.includes(':') && isDirectory(context.fs, folder),
    );
  return {
    libraries: existing(await librariesAt(context, location)),
    programFolders: existing(location.base ? [join(location.base, 'bin')] : []),
  };
}
