// Prints the Makefile, section by section, and writes it with the MYMETA files.

import { restoreState } from '../build/state-aside.ts';
import { STATE_FOLDER } from '../build/state-file.ts';
import { asHash, isTrue, type PerlValue } from '../perl/values.ts';
import { modmakeVersion } from '../support/package.ts';
import { words } from './attributes/attribute-names.ts';
import type { Distribution } from './distribution.ts';
import { rule } from './make/quoting.ts';
import { flushMymeta } from './metadata.ts';
import { neatValue } from './sections/constants.ts';
import { deferredMetafile, editsMetafile } from './sections/releasing.ts';
import { SECTIONS } from './sections/section-names.ts';

const METHOD_ENDS_IN_TARGET =
  /^(makemakerdflt|blibdirs|(real)?clean_subdirs|metafile|signature|distmeta|distsignature)$/;

/** Sections left out of a subdirectory's Makefile, because only the top folder installs and releases. */
const TOP_FOLDER_ONLY = 'install dist dist_basics dist_core distdir dist_test dist_ci'.split(' ');

const MAKEFILE_SIGNATURE = '# This Makefile was written by modmake';

function openingComment(dist: Distribution): string {
  const given = dist.hash('ARGS');
  // Clients that predate MYMETA read the prerequisites from these lines.
  const prerequisites = { ...dist.hash('PREREQ_PM'), ...dist.hash('BUILD_REQUIRES'), ...dist.hash('TEST_REQUIRES') };
  const shown = { ...given, PREREQ_PM: prerequisites };
  const parameters = Object.entries(shown).sort(([left], [right]) => (left < right ? -1 : 1));
  const comment = (text: string) => `#${text.replace(/\\$/, '\\ ')}\n`;
  return [
    `${MAKEFILE_SIGNATURE} ${modmakeVersion} for the ${dist.text('NAME')} extension to perl.\n`,
    comment(` Edit ${dist.script} instead: configuring again replaces this file.`),
    comment(''),
    comment(`   MakeMaker ARGV: (${dist.scriptArguments.map(neatValue).join(', ')})`),
    comment(''),
    `\n${comment('   MakeMaker Parameters:')}\n`,
    ...parameters.map(([name, value]) => comment(`     ${name} => ${neatValue(value)}`)),
  ].join('');
}

async function sectionText(dist: Distribution, section: string): Promise<string> {
  if (section === 'metafile' && !editsMetafile(dist)) return dist.call('maketext_filter', deferredMetafile(dist));
  const endsInTarget = METHOD_ENDS_IN_TARGET.test(section) && !dist.author.overridden.has(section);
  const settings = asHash(dist.values[section]);
  const args = Object.keys(settings)
    .sort()
    .flatMap((key): PerlValue[] => [key, settings[key] ?? null]);
  return dist.call('maketext_filter', await dist.call(endsInTarget ? `${section}_target` : section, ...args));
}

/** RESULT holds the Makefile in pieces. Authors edit them, from a later section or before `flush`. */
function joinedPieces(dist: Distribution): string {
  return `${dist.list('RESULT').join('\n')}\n`;
}

export async function printMakefile(dist: Distribution): Promise<string> {
  const append = (piece: string) => dist.set({ RESULT: [...dist.list('RESULT'), piece] });
  dist.set({ RESULT: [openingComment(dist)] });
  for (const section of dist.sections) {
    const isSkipped =
      isTrue(await dist.call('skipcheck', section)) || (dist.parent && TOP_FOLDER_ONLY.includes(section));
    append(`\n# --- MakeMaker ${section} section${isSkipped ? ' skipped.' : ':'}`);
    if (!isSkipped) append(await sectionText(dist, section));
  }
  append('\n# End.');
  return joinedPieces(dist);
}

/** The Makefile that the attributes alone would generate. The direct plan does what this Makefile does. */
export async function plainMakefile(dist: Distribution): Promise<string> {
  const addsText = words('macro depend SKIPHASH').some((name) => dist.pairs(name).length > 0);
  const hasOwnCode = dist.author.overridden.size > 0 || String(dist.sections) !== String(SECTIONS);
  if (!addsText && !hasOwnCode) return dist.makefileText;
  const plain = (dist.snapshot ?? dist).withoutOverrides();
  plain.set({ macro: {}, depend: {}, SKIPHASH: {} });
  return printMakefile(plain);
}

function announce(dist: Distribution, text: string): void {
  if (!dist.settings.quiet) dist.author.print(`${text}\n`);
}

function saveMakefile(dist: Distribution, text: string): void {
  const path = dist.path(dist.text('MAKEFILE'));
  if (dist.fs.lstat(path)) dist.fs.removeFile(path);
  dist.fs.writeFile(path, text);
  if (dist.parent && !dist.parent.children.includes(dist)) dist.parent.children.push(dist);
}

/** The compiler's dependency files describe the last build, and may name headers that no longer exist. */
function resetDepfiles(dist: Distribution): void {
  restoreState(dist.fs, dist.root.folder);
  const folder = dist.path(STATE_FOLDER);
  dist.fs.makeDirectory(folder);
  for (const { name } of dist.fs.readDirectory(folder)) {
    if (name.endsWith('.d')) dist.fs.removeFile(`${folder}/${name}`);
  }
}

export async function flush(dist: Distribution): Promise<void> {
  announce(dist, `Generating a Unix-style ${dist.text('MAKEFILE')}`);
  announce(dist, `Writing ${dist.text('MAKEFILE')} for ${dist.text('NAME')}`);
  if (dist.flag('NEEDS_LINKING')) resetDepfiles(dist);
  if (!dist.flag('NO_MYMETA')) {
    announce(dist, 'Writing MYMETA.yml and MYMETA.json');
    await flushMymeta(dist);
  }
  saveMakefile(dist, joinedPieces(dist));
}

export function flushEmpty(dist: Distribution): void {
  const goals = `all manifypods subdirs dynamic static clean realclean install makemakerdflt test test_dynamic
    test_static`.split(/\s+/);
  const path = dist.path(dist.text('MAKEFILE'));
  if (dist.fs.lstat(path)) dist.fs.rename(path, dist.path(dist.text('MAKEFILE_OLD')));
  const rules = goals.map((goal) => rule(`${goal} ${/^(manifypods|makemakerdflt)$/.test(goal) ? ':' : '::'}`, '@true'));
  dist.isEmpty = true;
  dist.makefileText = `${MAKEFILE_SIGNATURE} ${modmakeVersion}. There is nothing to build.\n${rules.join('')}`;
  saveMakefile(dist, dist.makefileText);
}
