// MakeMaker methods that inspect perls and static libraries. They exist for authors; modmake does not need them.
import { posix } from 'node:path';
import { asList, asText, isTrue, type PerlValue } from '../../perl/values.ts';
import { findProgram, runProcess } from '../../support/process.ts';
import type { Distribution } from '../distribution.ts';
import { isAccessibleProgram } from '../file-tests.ts';
import { perlBoolean } from '../helpers.ts';

/** The first program with one of `names`, in `folders`, that is a perl of at least `version`; otherwise '0'. */
export async function findPerl(dist: Distribution, [version, names, folders, trace]: PerlValue[]): Promise<string> {
  const searched = asList(folders).filter(Boolean);
  const candidates = asList(names).flatMap((name) =>
    name.includes('/') ? name : searched.map((folder) => `${folder}/${name}`),
  );
  const question = `require ${asText(version) || '5'}; print 'is new enough'`;
  for (const candidate of candidates.filter((path) => isAccessibleProgram(dist.fs, dist.path(path)))) {
    const { stdout } = await runProcess([dist.path(candidate), '-e', question], { cwd: dist.folder, env: dist.env });
    if (String(stdout) !== 'is new enough') continue;
    if (isTrue(trace)) dist.author.print(`Found perl at ${candidate}\n`);
    return candidate;
  }
  dist.author.print(`No perl ${asText(version)} named ${asList(names).join(' or ')} found in ${searched.join(', ')}\n`);
  return '0';
}

/** Whether the Config.pm that perl loaded is in the same folder as the Config.pm installed with that perl. */
export function archCheck(dist: Distribution, files: PerlValue[]): string {
  const [loaded, installed] = files.map((file) => posix.dirname(posix.normalize(asText(file))));
  if (dist.flag('PERL_SRC') || loaded === installed) return '1';
  dist.author.print(`Have ${loaded}\nWant ${installed}\n`);
  if (!isTrue(dist.values.UNINSTALLED_PERL)) {
    dist.author.print(`This Config.pm may not belong to the running perl, which is for ${dist.config.archname}.\n`);
  }
  return '0';
}

export async function isXsArchive(dist: Distribution, [file]: PerlValue[]): Promise<string> {
  const nm = findProgram(dist.config.nm || 'nm', dist.env);
  const listing = nm && (await runProcess([nm, dist.path(asText(file))], { env: dist.env })).stdout;
  return perlBoolean(/\b_?boot_/.test(String(listing)));
}
