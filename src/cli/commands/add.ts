import { type Command, Option } from 'commander';
import { addToCpanfile, parseAddition } from '../../application/cpanfile/add-remove.ts';
import { PHASES } from '../../application/cpanfile/cpanfile.ts';
import { parseGitOrigin, withoutCredentials } from '../../cpan/release-spec.ts';
import { UsageError } from '../../support/errors.ts';
import { parseInvocation, type SyncFlags, withEditFlags } from '../flags/application-flags.ts';
import { runSync } from '../run-sync.ts';

const SOURCE_OPTIONS = ['dist', 'url', 'git', 'ref'] as const;

type AddFlags = SyncFlags &
  Partial<Record<(typeof SOURCE_OPTIONS)[number] | 'phase' | 'feature', string>> & { dev?: boolean };

const HELP = `
If there is no cpanfile in this folder or above it, one is created here.

Example:
  modmake add Path::Tiny 'JSON::PP~>= 4, < 5' Try::Tiny@0.31
  modmake add --dev Perl::Tidy`;

function optionsFrom(flags: AddFlags, names: readonly string[]): Record<string, string> | undefined {
  const given = SOURCE_OPTIONS.flatMap((key) => (flags[key] === undefined ? [] : [[key, flags[key]] as const]));
  if (given.length === 0) return undefined;
  if (flags.ref && !flags.git) throw new UsageError('--ref is given without --git', 'add --git URL');
  if (names.length > 1) throw new UsageError(`--${given[0]?.[0]} takes only one module`, 'add the others separately');
  const url = flags.git ?? flags.url ?? '';
  if (withoutCredentials(url) !== url) {
    const hint = 'let git ask its credential helper, or write the URL in the cpanfile with $ENV{TOKEN} in it';
    throw new UsageError('this URL contains credentials, which would be written into the cpanfile', hint);
  }
  return Object.fromEntries(given);
}

/** Splits `--git URL@REF`, the form that `modmake install` takes, into `git` and `ref`. */
function splitGitRef(flags: AddFlags): AddFlags {
  const origin = flags.git && flags.ref === undefined ? parseGitOrigin(flags.git) : undefined;
  return origin?.kind === 'git' && origin.ref ? { ...flags, git: origin.url, ref: origin.ref } : flags;
}

function add(args: string[], flags: AddFlags): Promise<void> {
  const invocation = parseInvocation(args, flags, true);
  const { appContext, names } = invocation;
  if (names.length === 0) throw new UsageError('no module given', 'write `modmake add Some::Module`');
  const scope = { phase: flags.phase ?? (flags.dev ? 'develop' : 'runtime'), feature: flags.feature || undefined };
  const options = optionsFrom(splitGitRef(flags), names);
  const additions = names.map((name) => parseAddition(name, scope, options));
  return runSync(invocation, flags, {
    edit: (text) => addToCpanfile(appContext, text, additions),
    added: additions.map(({ module }) => module),
  });
}

export function define(command: Command): void {
  command
    .argument('[args...]')
    .usage('NAME[@VERSION | ~RANGE]... [options]')
    .addOption(new Option('--phase <phase>', 'the phase that needs the module (default: runtime)').choices(PHASES))
    .addOption(new Option('--dev', 'the same as --phase develop').conflicts('phase'))
    .option('--feature <name>', 'add the module to this feature')
    .addOption(new Option('--dist <release>', 'use this release, as AUTHOR/Foo-1.0.tar.gz').conflicts(['url', 'git']))
    .addOption(new Option('--url <url>', 'use the archive at this URL').conflicts('git'))
    .option('--git <url[@ref]>', 'use this git repository; the lockfile records the commit')
    .option('--ref <ref>', 'with --git: a branch, tag or commit');
  withEditFlags(command).addHelpText('after', HELP).action(add);
}
