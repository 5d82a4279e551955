/**
 * For work that is brief and makes little garbage, where V8's optimiser and a growing heap cost more than they save.
 * Code that is loaded afterwards starts slower, because saved bytecode no longer fits the flags.
 */
export function tuneForShortRun(): void {
  // Later versions of V8 have other names for these, and complain of unknown ones.
  if (!/^1[12]\./.test(process.versions.v8)) return;
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  for (const flag of ['--no-opt', '--no-parallel-scavenge', '--semi-space-growth-factor=1']) setFlagsFromString(flag);
}
