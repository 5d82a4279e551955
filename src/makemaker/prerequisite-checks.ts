import { join } from 'node:path';
import { isFile } from '../fs/files.ts';
import { declaredRequirements } from '../meta/requirements.ts';
import { readModuleVersion } from '../perl/module-version.ts';
import { asText } from '../perl/values.ts';
import { PerlVersion, satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import { perlLibrary } from '../support/package.ts';
import type { Distribution } from './distribution.ts';
import { isAccessibleFile } from './file-tests.ts';

/** The MakeMaker version that modmake replaces, and reports as its own. */
export const INTERFACE_VERSION = '7.78';
const MAKEMAKER = 'ExtUtils::MakeMaker';
const PREREQUISITE_ATTRIBUTES = ['PREREQ_PM', 'BUILD_REQUIRES', 'CONFIGURE_REQUIRES', 'TEST_REQUIRES'] as const;

/** The module's path as `%INC` would have it: relative if its `@INC` folder is relative. */
export function installedFileOf(dist: Distribution, module: string): string | undefined {
  const file = `${module.replaceAll('::', '/')}.pm`;
  const candidates = [perlLibrary, ...dist.target.inc].map((folder) => join(folder, file));
  return candidates.find((path) => isAccessibleFile(dist.fs, dist.path(path)));
}

/** `5.036000`, as `$]` prints it. */
function runningPerl({ config }: Distribution): string {
  return PerlVersion.parse(config.version ?? '')?.toDecimal() ?? '0';
}

export function checkPerlVersion(dist: Distribution): void {
  const given = dist.text('MIN_PERL_VERSION');
  if (!dist.flag('MIN_PERL_VERSION')) return;
  const needed = PerlVersion.parse(given)?.toDecimal();
  if (needed === undefined) {
    throw new ModmakeError('bad-attribute', `MIN_PERL_VERSION (${given}) is not in a recognized format`, {
      hint: "write a quoted number such as '5.005' or '5.008001'",
    });
  }
  const shown = needed.replace(/\.$/, '.000');
  dist.set({ MIN_PERL_VERSION: shown });
  if (satisfies(runningPerl(dist), shown)) return;
  const problem = `Perl version ${shown} or higher required. We run ${runningPerl(dist)}.`;
  if (dist.flag('PREREQ_FATAL')) throw new ModmakeError('prerequisites', `MakeMaker FATAL: ${problem}`);
  dist.author.warn(`Warning: ${problem}\n`);
}

/** The installed version if it is outside the range, `null` if the module is missing, or undefined if satisfied. */
async function findUnmetVersion(dist: Distribution, module: string, range: string): Promise<string | null | undefined> {
  const file = module === 'perl' ? '' : installedFileOf(dist, module);
  if (file === undefined) return null;
  if (range === '0') return undefined;
  const evaluate = (code: string) => dist.author.evaluate(code);
  const version = file ? await readModuleVersion(dist.fs, dist.path(file), evaluate) : runningPerl(dist);
  return satisfies(version ?? undefined, range) ? undefined : (version ?? 'unknown version');
}

/**
 * Old versions of Module::Install require the version of the running MakeMaker. That is modmake's, which no installer
 * could find, so the version that ships with perl replaces it. A version written in the script itself is kept.
 */
async function replaceOwnMakeMakerVersion(dist: Distribution): Promise<void> {
  const { fs, config } = dist;
  const echoing = PREREQUISITE_ATTRIBUTES.filter((name) => asText(dist.hash(name)[MAKEMAKER]) === INTERFACE_VERSION);
  const script = dist.path(dist.script);
  if (echoing.length === 0 || !isFile(fs, script) || fs.readFile(script).includes(INTERFACE_VERSION)) return;
  const file = join(config.privlibexp ?? '', 'ExtUtils/MakeMaker.pm');
  const version = isFile(fs, file) && (await readModuleVersion(fs, file, (code) => dist.author.evaluate(code)));
  for (const name of echoing) dist.set({ [name]: { ...dist.hash(name), [MAKEMAKER]: version || '0' } });
}

/** `fatalInScript` means that Makefile.PL itself sets PREREQ_FATAL. The error then replaces the warnings. */
export async function checkPrerequisites(dist: Distribution, fatalInScript: boolean): Promise<void> {
  for (const name of PREREQUISITE_ATTRIBUTES) dist.setDefaults({ [name]: {} });
  await replaceOwnMakeMakerVersion(dist);
  const fatal = dist.flag('PREREQ_FATAL');
  if (dist.settings.deferPrerequisites && !fatal) return;
  // The bundled perl rarely runs the installed modules, so the modules that it has are irrelevant.
  if (dist.settings.perlCommand) return;
  const wanted = PREREQUISITE_ATTRIBUTES.flatMap((name) => Object.entries(dist.hash(name)));
  const unmet = new Map<string, string>();
  for (const [module, value] of wanted.sort(([left], [right]) => (left < right ? -1 : 1))) {
    if (unmet.has(module)) continue;
    if (value === null || value === '') dist.author.warn(`Undefined requirement for ${module} treated as '0'\n`);
    // An invalid version is reported once, when MYMETA is generated.
    const range = declaredRequirements({ [module]: asText(value) }, () => {})[module] ?? '0';
    const have = await findUnmetVersion(dist, module, range);
    if (have === undefined) continue;
    unmet.set(module, have === null ? 'not installed' : range);
    const found = have === null ? '' : ` We have ${have}.`;
    if (!fatal || !fatalInScript) dist.author.warn(`Warning: prerequisite ${module} ${range} not found.${found}\n`);
  }
  if (!fatal || unmet.size === 0) return;
  const lines = [...unmet].map(([module, need]) => `    ${module} ${need}\n`).join('');
  const advice = "Please install these modules first and rerun 'perl Makefile.PL'.";
  throw new ModmakeError('prerequisites', `MakeMaker FATAL: prerequisites not found.\n${lines}\n${advice}`);
}

/** The text to print instead of writing a Makefile, if PREREQ_PRINT or PRINT_PREREQ is on the command line. */
export function requestedListing(dist: Distribution, argv: readonly string[]): string | undefined {
  const minimum = dist.text('MIN_PERL_VERSION');
  if (argv.some((word) => /\bPRINT_PREREQ\b/.test(word))) {
    const pairs = [...dist.pairs('PREREQ_PM'), ...(minimum ? [['perl', minimum]] : [])].sort();
    return `${pairs.map(([module, version]) => `perl(${module})>=${version} `).join('')}\n`;
  }
  if (!argv.some((word) => /\bPREREQ_PRINT\b/.test(word))) return undefined;
  const literal = (text: string) => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const assignment = (name: 'PREREQ_PM' | 'BUILD_REQUIRES') => {
    const rows = dist.pairs(name).map(([module, version]) => `  ${literal(module)} => ${literal(version)},\n`);
    return `$${name} = {\n${rows.join('')}};\n`;
  };
  return [
    assignment('PREREQ_PM'),
    minimum ? `$MIN_PERL_VERSION = ${literal(minimum)};\n` : '',
    dist.pairs('BUILD_REQUIRES').length > 0 ? assignment('BUILD_REQUIRES') : '',
  ].join('');
}
