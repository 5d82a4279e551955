// Chooses the files that get a manual page.

import { posix } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, withContent } from '../../fs/files.ts';
import type { PerlHash } from '../../perl/values.ts';
import { upperCase } from '../attributes/attribute-names.ts';
import type { Distribution } from '../distribution.ts';
import { chosenScheme, installMacro } from './locations.ts';

const POD_COMMAND = /^=(?:head\d+|item|pod)\b/;

function containsPod(bytes: Buffer): boolean {
  const startsCommand = (offset: number) => POD_COMMAND.test(bytes.toString('latin1', offset, offset + 12));
  if (startsCommand(0)) return true;
  for (let at = bytes.indexOf('\n='); at >= 0; at = bytes.indexOf('\n=', at + 1)) {
    if (startsCommand(at + 1)) return true;
  }
  return false;
}

/** Describes an encoding or line-ending problem that would affect the installed file. */
function findEncodingProblem(bytes: Buffer): string | undefined {
  const start = bytes.toString('latin1', 0, 5);
  if (/^(\xff\xfe|\xfe\xff)/.test(start)) return 'is saved as UTF-16, so no manual page can be made from its POD';
  if (start === '\xef\xbb\xbf#!') return 'has a byte-order mark before #!, so it will not run as a program';
  if (!bytes.includes('\n') && bytes.includes('\r')) return 'has CR-only line endings, which perl does not recognize';
  return undefined;
}

/** A file that does not exist is assumed to have POD, because it may be generated later. */
export function hasPod(fs: FileSystem, path: string, check = containsPod): boolean {
  return ignoringErrors(['ENOENT', 'ENOTDIR', 'EISDIR'], () => withContent(fs, path, check)) ?? true;
}

function isDocumented(dist: Distribution, file: string): boolean {
  const verdict = hasPod(dist.fs, dist.path(file), (bytes) => {
    const problem = findEncodingProblem(bytes);
    if (problem) dist.author.warn(`Warning: ${file} ${problem}\n`);
    return containsPod(bytes);
  });
  dist.dependOn('pod', file, String(verdict));
  return verdict;
}

export function findScriptPages(dist: Distribution): void {
  const scripts = dist.list('EXE_FILES').filter((script) => isDocumented(dist, script));
  const pageOf = (script: string) => `$(INST_MAN1DIR)/${posix.basename(script)}.$(MAN1EXT)`;
  dist.set({ MAN1PODS: Object.fromEntries(scripts.map((script) => [script, pageOf(script)])) });
}

export async function findModulePages(dist: Distribution): Promise<void> {
  const top = new RegExp(`^\\W*(?:${dist.list('PMLIBPARENTDIRS').join('|')})\\W+`);
  const pages: PerlHash = {};
  for (const [source] of dist.pairs('PM')) {
    const documented = source.endsWith('.pod') || (/\.p[ml]$/.test(source) && isDocumented(dist, source));
    if (!documented || /^README\.pod$/i.test(source)) continue;
    const stem = source.replace(/\.\w+$/, '');
    const inLibrary = top.test(stem)
      ? stem.replace(top, '')
      : posix.join(...dist.text('PARENT_NAME').split('::'), stem);
    pages[source] = `$(INST_MAN3DIR)/${await dist.call('replace_manpage_separator', inLibrary)}.$(MAN3EXT)`;
  }
  dist.set({ MAN3PODS: pages });
}

/** A folder such as `man3p` or `catL` names the section of its pages. */
function sectionOf(folder: string, digit: string): string {
  return new RegExp(`(?:^|/)(?:man|cat)(${digit}(?:pm?)?|[lnoCL]|L${digit})$`).exec(folder)?.[1] ?? digit;
}

export async function initPages(dist: Distribution): Promise<void> {
  for (const role of ['man1', 'man3'] as const) {
    const attribute = `${upperCase(role)}PODS` as const;
    const folder = dist.text(installMacro(chosenScheme(dist), role));
    const perlsFolder = dist.text(installMacro('perl', role));
    const unwanted = folder === 'none' || /^(none|\s*)$/.test(perlsFolder);
    if (!dist.flag(attribute) && !unwanted) await dist.call(`init_${attribute}`);
    const section = sectionOf(folder === `$(${installMacro('perl', role)})` ? perlsFolder : folder, role.slice(-1));
    dist.setDefaults({ [attribute]: {}, [`${role.toUpperCase()}SECTION`]: section });
  }
}
