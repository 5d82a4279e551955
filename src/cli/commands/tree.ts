import { type Command, Option } from 'commander';
import { buildDependencyTree, subtreeLeadingTo } from '../../application/dependency-tree.ts';
import { CoreModules } from '../../application/lockfile/coverage.ts';
import { readLockedApplication } from '../../application/lockfile/locked-application.ts';
import { lockfileRootsOf } from '../../application/lockfile/lockfile.ts';
import { createContext } from '../../builders/context.ts';
import { type ApplicationFlags, parseInvocation, withCpanfileFlag, withPerlFlag } from '../flags/application-flags.ts';
import { printJson, printProgress, printResult } from '../report/output.ts';
import { formatTreeDot, formatTreeText } from '../report/tree-formats.ts';

const HELP = `
Core modules are not shown. (*) marks a release whose dependencies are shown further up.

Example:
  modmake tree --why Try::Tiny
  modmake tree --dot | dot -Tsvg > lock.svg`;

async function showTree(flags: ApplicationFlags & { why?: string; dot?: boolean }): Promise<void> {
  const { appContext } = parseInvocation([], flags);
  const locked = await readLockedApplication(appContext);
  const whole = await buildDependencyTree(
    locked,
    new CoreModules(createContext({ perl: flags.perl }), await appContext.interpreter()),
  );
  const goal = flags.why === undefined ? undefined : (await locked.lockfile.findByName(flags.why)).name;
  const tree = goal ? subtreeLeadingTo(whole, goal) : whole;
  if (flags.json) return printJson(tree);
  printResult(flags.dot ? formatTreeDot(tree) : formatTreeText(tree, goal, goal !== undefined));
  const reached = [...locked.lockfile.reachableFrom(lockfileRootsOf(locked.cpanfile))].map(({ name }) => name);
  const unneeded = tree.releases.map(({ name }) => name).filter((name) => !reached.includes(name));
  const shown = new Set(whole.edges.map(({ to }) => to));
  const elsewhere = tree.releases.map(({ name }) => name).filter((name) => reached.includes(name) && !shown.has(name));
  if (elsewhere.length > 0)
    printProgress(`note: locked for another perl or platform, and not installed here: ${elsewhere.join(', ')}\n`);
  if (unneeded.length > 0) printProgress(`note: nothing in the cpanfile depends on ${unneeded.join(', ')}\n`);
}

export function define(command: Command): void {
  withPerlFlag(withCpanfileFlag(command))
    .option('--why <name>', 'show what needs this module or distribution')
    .option('--json', 'print JSON')
    .addOption(new Option('--dot', 'print a graph for Graphviz').conflicts('json'))
    .addHelpText('after', HELP)
    .action(showTree);
}
