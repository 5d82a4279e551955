// Prints the Makefile, section by section, and writes it with the MYMETA files.
import { STATE_FOLDER } from '../build/state-file.ts';
import { asHash, isTrue, type PerlValue } from '../perl/values.ts';
import { modmakeVersion } from '../support/package.ts';
import type { Distribution } from './distribution.ts';
import { rule } from './make/quoting.ts';
import { neatValue } from './sections/constants.ts';

/** In the order that they are printed. Authors know them by these names. */
export const SECTIONS =
  `post_initialize const_config constants platform_constants tool_autosplit tool_xsubpp tools_other
  makemakerdflt dist macro depend cflags const_loadlibs const_cccmd post_constants pasthru special_targets c_o xs_c
  xs_o top_targets blibdirs linkext dlsyms dynamic_bs dynamic dynamic_lib static static_lib manifypods processPL
  installbin subdirs clean_subdirs clean realclean_subdirs realclean metafile signature dist_basics dist_core distdir
  dist_test dist_ci distmeta distsignature install force perldepend makefile staticmake test ppd pm_to_blib
  selfdocument postamble`.split(/\s+/);

const METHOD_ENDS_IN_TARGET =
  /^(makemakerdflt|blibdirs|(real)?clean_subdirs|metafile|signature|distmeta|distsignature)$/;

/** The top folder alone installs and releases. */
const TOP_FOLDER_ONLY = 'install dist dist_basics dist_core distdir dist_test dist_ci'.split(' ');

export const MAKEFILE_SIGNATURE = '# This Makefile was written by modmake';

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

export async function printMakefile(dist: Distribution): Promise<string> {
  const skipped = new Set([...dist.list('SKIP'), ...(dist.parent ? TOP_FOLDER_ONLY : [])]);
  const parts = [openingComment(dist)];
  for (const section of SECTIONS) {
    if (skipped.has(section) || isTrue(dist.hash('SKIPHASH')[section])) {
      parts.push(`\n# --- MakeMaker ${section} section skipped.\n`);
      continue;
    }
    const method = METHOD_ENDS_IN_TARGET.test(section) ? `${section}_target` : section;
    const settings = asHash(dist.values[section]);
    const args = Object.keys(settings)
      .sort()
      .flatMap((key): PerlValue[] => [key, settings[key] ?? null]);
    const text = await dist.call('maketext_filter', await dist.call(method, ...args));
    parts.push(`\n# --- MakeMaker ${section} section:\n${text}\n`);
  }
  return `${parts.join('')}\n# End.\n`;
}

/** The Makefile that the attributes alone would give: what the direct plan does. */
export async function plainMakefile(dist: Distribution): Promise<string> {
  const addsText = ['macro', 'depend', 'SKIP'].some((name) => dist.flag(name));
  if (dist.isEmpty || (dist.author.overridden.size === 0 && !addsText)) return dist.makefileText;
  const plain = (dist.snapshot ?? dist).withoutOverrides();
  plain.set({ macro: {}, depend: {}, SKIP: [], SKIPHASH: {} });
  return printMakefile(plain);
}

function announce(dist: Distribution, text: string): void {
  if (!dist.settings.quiet) dist.author.print(`${text}\n`);
}

function saveMakefile(dist: Distribution): void {
  const path = dist.path(dist.text('MAKEFILE'));
  if (dist.fs.lstat(path)) dist.fs.removeFile(path);
  dist.fs.writeFile(path, dist.makefileText);
  if (dist.parent && !dist.parent.children.includes(dist)) dist.parent.children.push(dist);
}

/** The compiler's lists of headers describe the last build, and may name files that have gone. */
function resetDepfiles(dist: Distribution): void {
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
    await dist.call('write_mymeta', ...(await dist.callForList('mymeta')));
  }
  saveMakefile(dist);
}

export function flushEmpty(dist: Distribution): void {
  const goals = `all manifypods subdirs dynamic static clean realclean install makemakerdflt test test_dynamic
    test_static`.split(/\s+/);
  const path = dist.path(dist.text('MAKEFILE'));
  if (dist.fs.lstat(path)) dist.fs.rename(path, dist.path(dist.text('MAKEFILE_OLD')));
  const rules = goals.map((goal) => rule(`${goal} :`, '@true'));
  dist.isEmpty = true;
  dist.makefileText = `${MAKEFILE_SIGNATURE} ${modmakeVersion}. There is nothing to build.\n${rules.join('')}`;
  saveMakefile(dist);
}
