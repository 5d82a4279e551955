// The steps that fill blib in a static build.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { withContent } from '../../fs/files.ts';
import type { BuildAction, BuildStep } from '../../makemaker/plan/actions.ts';
import type { PerlConfig } from '../../perl/interpreter.ts';
import { sourceFiles } from '../build-pl/source-files.ts';
import type { TinyRules } from './rules.ts';

export interface StaticLayout {
  folder: string;
  distribution: string;
  rules: TinyRules;
  /** The perl's `%Config` without the user's changes. It gives the page extensions and the `#!` line. */
  config: PerlConfig;
  /** The perl command, if its Pod::Man renders non-ASCII characters differently from ours. */
  oldPodMan: readonly string[] | undefined;
  /** The manual section for each kind of page, or undefined if that kind is not installed. */
  sections: { bindoc: string | undefined; libdoc: string | undefined };
}

const NON_ASCII = /[\x80-\xff]|E<(?!(?:lt|gt|sol|verbar|amp|quot)>)/;
const POD_MAN = 'mkdir shift; Pod::Man->new(section => shift)->parse_from_file(@ARGV)';

function step(description: string, action: Extract<BuildAction, { from: string; to: string }>): BuildStep {
  return { id: action.to, description, action, inputs: [action.from], outputs: [action.to], after: [] };
}

function copyStep(from: string, to: string): BuildStep {
  return step(`copy ${from}`, { kind: 'copy', cwd: '.', from, to });
}

/** Approximates Perl's `-T`, for files that have a `#!` line or POD. */
function isText(bytes: Buffer): boolean {
  return !bytes.subarray(0, 512).includes(0);
}

function containsPod(bytes: Buffer): boolean {
  const starts = (command: string) =>
    bytes.includes(`\n${command}`) || bytes.toString('latin1', 0, command.length) === command;
  return isText(bytes) && ['=head', '=pod', '=item'].some(starts);
}

/** Only a line that names perl itself is changed: `env perl` and `perl5.36` are not. */
export function replaceShebang(script: Buffer, startperl: string): Buffer {
  const lineEnd = script.indexOf('\n');
  const named = /^#![ \t\r\f]*(?:\/[^ \t\r\f]+\/)?perl\b/.exec(
    script.toString('latin1', 0, lineEnd < 0 ? script.length : lineEnd),
  );
  return named && isText(script) ? Buffer.concat([Buffer.from(startperl), script.subarray(named[0].length)]) : script;
}

function pageSteps(fs: FileSystem, layout: StaticLayout, type: 'bindoc' | 'libdoc', sources: string[]): BuildStep[] {
  const { folder, rules, config, oldPodMan } = layout;
  const section = layout.sections[type];
  if (section === undefined) return [];
  const nameOf = (from: string) =>
    type === 'bindoc'
      ? `${basename(from)}.${config.man1ext}`
      : `${from.replace(/^lib\/|\.p(m|od)$/g, '').replaceAll('/', '::')}.${config.man3ext}`;
  const documented = (from: string) => withContent(fs, join(folder, from), containsPod);
  return (rules.looksForPod ? sources.filter(documented) : sources).map((from) => {
    const to = `blib/${type}/${nameOf(from)}`;
    const settings = { section, mode: 0o644, perlVersion: config.version ?? '' };
    const page = step(`render ${nameOf(from)}`, { kind: 'render', cwd: '.', from, to, ...settings });
    if (!oldPodMan || !withContent(fs, join(folder, from), (bytes) => NON_ASCII.test(bytes.toString('latin1'))))
      return page;
    const argv = [...oldPodMan, '-MPod::Man', '-e', POD_MAN, dirname(to), section, from, to];
    return { ...page, action: { kind: 'run', cwd: '.', argv } };
  });
}

export function layoutSteps(fs: FileSystem, layout: StaticLayout): BuildStep[] {
  const { folder, distribution, rules, config } = layout;
  const [library, inScript] = [sourceFiles(fs, folder, 'lib'), sourceFiles(fs, folder, 'script')];
  const modules = ['.pm', '.pod'].flatMap((ending) => library.filter((file) => file.endsWith(ending)));
  const scripts = inScript.filter((file) => !(rules.looksForPod && file.endsWith('pod')));
  const shared = (top: string, to: string) =>
    sourceFiles(fs, folder, top).map((from) => copyStep(from, `blib/lib/auto/share/${to}${from.slice(top.length)}`));
  const scriptSettings = { mode: 0o555, interpreter: (config.startperl ?? '').replace(/^#!/, '') };
  const steps = [
    ...modules.map((from) => copyStep(from, `blib/${from}`)),
    ...scripts.map((from) =>
      step(`copy ${from}`, { kind: 'script', cwd: '.', from, to: `blib/${from}`, ...scriptSettings }),
    ),
    ...shared('share', `dist/${distribution}`),
    ...(rules.hasModuleShare ? shared('module-share', 'module') : []),
    ...pageSteps(fs, layout, 'bindoc', inScript),
    ...pageSteps(fs, layout, 'libdoc', modules),
  ];
  // If a module and a .pod file have the same page name, the .pod file is used.
  return [...new Map(steps.map((one) => [one.id, one])).values()];
}
