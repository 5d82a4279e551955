import type { Command } from 'commander';
import { vendor } from '../../application/vendor/vendor.ts';
import { type ApplicationFlags, parseInvocation, withCpanfileFlag, withPerlFlag } from '../flags/application-flags.ts';
import { withMirrorFlags } from '../flags/mirror-flags.ts';
import { printJson } from '../report/output.ts';
import { pluralize } from '../report/progress.ts';
import { displayPath } from '../report/sync-report.ts';
import { runApplicationCommand } from '../run-sync.ts';

function vendorLockfile(flags: ApplicationFlags & { prune?: boolean }): Promise<void> {
  const invocation = parseInvocation([], flags);
  const { appContext } = invocation;
  return runApplicationCommand(invocation, flags, async (context, progress) => {
    const result = await vendor(context, appContext, { ...flags, mirrors: flags.mirror });
    const { releases, added, unlocked } = result;
    const folder = displayPath(appContext.application.vendorCache);
    progress.clear();
    if (flags.json) printJson(result);
    for (const path of added) progress.line(`  + ${displayPath(path)}`);
    for (const path of flags.prune ? unlocked : []) progress.line(`  - ${displayPath(path)}`);
    if (unlocked.length > 0 && !flags.prune) {
      progress.line(
        `note: ${folder} also has ${pluralize(unlocked.length, 'archive')} not in the lockfile, which --prune removes`,
      );
    }
    progress.summary(`Vendored ${pluralize(releases.length, 'distribution')} (${added.length} new) into ${folder}`);
  });
}

export function define(command: Command): void {
  withMirrorFlags(withPerlFlag(withCpanfileFlag(command)))
    .option('--prune', 'remove the archives that are not in the lockfile')
    .option('--json', 'print the changes as JSON')
    .option('-q, --quiet', 'show only warnings and errors')
    .addHelpText('after', '\nExample:\n  modmake vendor --prune && modmake sync --frozen --offline')
    .action(vendorLockfile);
}
