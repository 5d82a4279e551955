import { type Command, Option } from 'commander';
import { Core } from '../../application/coverage.ts';
import { lockRootsOf } from '../../application/lock.ts';
import { readLocked } from '../../application/locked.ts';
import { leadingTo, treeOf } from '../../application/tree.ts';
import { createContext } from '../../builders/context.ts';
import { type ApplicationFlags, invocationOf, withCpanfileFlag, withPerlFlag } from '../application.ts';
import { printJson, printProgress, printResult } from '../output.ts';
import { asDot, asText } from '../tree-formats.ts';

const HELP = `
Core modules are not shown. (*) marks a release whose dependencies are shown further up.

Example:
  modmake tree --why Try::Tiny
  modmake tree --dot | dot -Tsvg > lock.svg`;

async function showTree(flags: ApplicationFlags & { why?: string; dot?: boolean }): Promise<void> {
  const { setting } = invocationOf([], flags);
  const locked = await readLocked(setting);
  const whole = await treeOf(locked, new Core(createContext({ perl: flags.perl }), await setting.interpreter()));
  const goal = flags.why === undefined ? undefined : (await locked.lock.named(flags.why)).name;
  const tree = goal ? leadingTo(whole, goal) : whole;
  if (flags.json) return printJson(tree);
  printResult(flags.dot ? asDot(tree) : asText(tree, goal, goal !== undefined));
  const reached = [...locked.lock.reach(lockRootsOf(locked.cpanfile))].map(({ name }) => name);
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
