// Detects a static build: a standard layout that modmake can build without running Build.PL.
import { join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isDirectory, isFile, readText } from '../../fs/files.ts';
import { type Meta, textOf } from '../../meta/meta-value.ts';
import { SOURCE_FOLDERS, sourceFiles } from '../build-pl/source-files.ts';

export interface StaticBuild {
  meta: Meta;
  /** Whose rules apply: Module::Build::Tiny's, or those that cpanm has for `x_static_install`. */
  rules: 'tiny' | 'cpanm';
  reason: string;
  /** The minimum versions that Build.PL requires. */
  perl?: string | undefined;
  tiny?: string | undefined;
}

const VERSION = String.raw`v?\d[\d._]*`;
const USE_PERL = new RegExp(`^(?:use|require) (${VERSION})$`);
const USE_TINY = new RegExp(`^use Module::Build::Tiny(?: (${VERSION}))?$`);
const PRAGMA = /^use (?:strict|warnings|utf8)$/;
const CALL = /^(?:Module::Build::Tiny::)?Build_PL(?: ?\( ?(?:\\?@ARGV)? ?\))?$/;

/** The Build.PL that Dist::Zilla writes, which falls back to Module::Build only if Module::Build::Tiny is missing. */
const WITH_FALLBACK = new RegExp(
  [
    String.raw`^use strict; use warnings; my %configure_requires = \( 'Module::Build::Tiny' => '(${VERSION})', \); `,
    String.raw`my %errors = map \{ eval "[^"]*"; \$_ => \$@, \} keys %configure_requires; `,
    String.raw`if \(!grep \{ \$_ \} values %errors\) \{ ([^{}]*) \} else \{ .*create_build_script; \}$`,
  ].join(''),
);

/** The script's code on one line, without comment lines. */
export function readScriptCode(fs: FileSystem, path: string): string {
  if (!isFile(fs, path)) return '';
  return readText(fs, path)
    .replace(/^\s*#.*/gm, '')
    .replace(/\s+/g, ' ')
    .trim();
}

function parseTinyBuildPl(code: string): Omit<StaticBuild, 'meta'> | undefined {
  const [, minimum, firstBranch] = WITH_FALLBACK.exec(code) ?? [];
  const plain = firstBranch ? `use Module::Build::Tiny ${minimum}; ${firstBranch}` : code;
  const statements = plain
    .split(';')
    .map((text) => text.trim())
    .filter(Boolean);
  const preamble = statements.slice(0, -1);
  const [perls, tinies] = [USE_PERL, USE_TINY].map((pattern) => preamble.filter((text) => pattern.test(text)));
  const isKnown = (text: string) => [USE_PERL, USE_TINY, PRAGMA].some((pattern) => pattern.test(text));
  if (!CALL.test(statements.at(-1) ?? '') || !preamble.every(isKnown) || tinies?.length !== 1 || perls?.[1])
    return undefined;
  return {
    rules: 'tiny',
    reason: 'its Build.PL is the plain form of Module::Build::Tiny',
    perl: USE_PERL.exec(perls?.[0] ?? '')?.[1],
    tiny: USE_TINY.exec(tinies[0] ?? '')?.[1],
  };
}

function declaresStaticInstall(meta: Meta | undefined): boolean {
  return textOf(meta?.x_static_install) === '1';
}

/** Why the distribution needs more than a static build, if it does. */
function whyNotStatic(fs: FileSystem, folder: string, meta: Meta): string | undefined {
  if (meta.x_dynamic_prereqs) return 'its META has dynamic prerequisites';
  if (!/^\w[\w.+-]*$/.test(meta.name)) return `its name, '${meta.name}', has unusual characters`;
  const linked = SOURCE_FOLDERS.find((name) => fs.lstat(join(folder, name))?.kind === 'symlink');
  if (linked) return `${linked} is a symbolic link`;
  const source = sourceFiles(fs, folder, 'lib').find((file) => /\.PL$|[^/]xs$/.test(file));
  return source && `${source} has to be ${source.endsWith('.PL') ? 'run' : 'compiled'}`;
}

/** Returns the folder's static build, or the reason why its Build.PL has to be run. */
export function detectStaticBuild(
  fs: FileSystem,
  folder: string,
  meta: Meta | undefined,
  likeCpanm: boolean,
): StaticBuild | string {
  const code = readScriptCode(fs, join(folder, 'Build.PL'));
  const isPromised = declaresStaticInstall(meta);
  const promised = { rules: likeCpanm ? 'cpanm' : 'tiny', reason: 'its META says x_static_install' } as const;
  const staticBuild =
    isPromised && likeCpanm ? promised : (parseTinyBuildPl(code) ?? (isPromised ? promised : undefined));
  if (!staticBuild) return 'its Build.PL has custom code';
  if (!meta) return 'it has no META file that modmake can read';
  const hasOwnRules =
    staticBuild.rules === 'tiny' && /\bModule::Build(?!::Tiny)\b/.test(code) && staticBuild === promised;
  // Module::Build has rules of its own for these folders.
  const treatedOtherwise =
    hasOwnRules && ['bin', 'script', 'share'].find((name) => isDirectory(fs, join(folder, name)));
  if (treatedOtherwise) return `Module::Build has its own rules for ${treatedOtherwise}/`;
  return whyNotStatic(fs, folder, meta) ?? { ...staticBuild, meta };
}

/** Whether the installed files, other than manual pages, depend on the version of Module::Build::Tiny. */
export function dependsOnTinyVersion(fs: FileSystem, folder: string): boolean {
  return (
    isDirectory(fs, join(folder, 'module-share')) ||
    sourceFiles(fs, folder, 'script').some((file) => file.endsWith('pod'))
  );
}
