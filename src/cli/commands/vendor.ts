import type { Command } from 'commander';
import { vendor } from '../../application/vendor.ts';
import { type ApplicationFlags, invocationOf, withCpanfileFlag, withPerlFlag } from '../application.ts';
import { withMirrorFlags } from '../mirror-flags.ts';
import { printJson } from '../output.ts';
import { counted } from '../progress.ts';
import { shownPath } from '../sync-report.ts';
import { runOnApplication } from '../syncing.ts';

function vendorLock(flags: ApplicationFlags & { prune?: boolean }): Promise<void> {
  const invocation = invocationOf([], flags);
  const { setting } = invocation;
  return runOnApplication(invocation, flags, async (context, progress) => {
    const result = await vendor(context, setting, { ...flags, mirrors: flags.mirror });
    const { releases, added, unlocked } = result;
    const folder = shownPath(setting.application.vendorCache);
    progress.clear();
    if (flags.json) printJson(result);
    for (const path of added) progress.line(`  + ${shownPath(path)}`);
    for (const path of flags.prune ? unlocked : []) progress.line(`  - ${shownPath(path)}`);
    if (unlocked.length > 0 && !flags.prune) {
      progress.line(
        `note: ${folder} also has ${counted(unlocked.length, 'archive')} not in the lockfile, which --prune removes`,
      );
    }
    progress.summary(`Vendored ${counted(releases.length, 'distribution')} (${added.length} new) into ${folder}`);
  });
}

export function define(command: Command): void {
  withMirrorFlags(withPerlFlag(withCpanfileFlag(command)))
    .option('--prune', 'remove the archives that are not in the lockfile')
    .option('--json', 'print the changes as JSON')
    .option('-q, --quiet', 'show only warnings and errors')
    .addHelpText('after', '\nExample:\n  modmake vendor --prune && modmake sync --frozen --offline')
    .action(vendorLock);
}
