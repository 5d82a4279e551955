// Code that is loaded after either of these starts slower, because saved bytecode no longer fits the flags.

function setFlags(flags: readonly string[]): void {
  // Later versions of V8 have other names for these, and complain of unknown ones.
  if (!/^1[12]\./.test(process.versions.v8)) return;
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  for (const flag of flags) setFlagsFromString(flag);
}

/** For work that is brief and makes little garbage, where V8's optimiser and a growing heap cost more than they save. */
export function tuneForShortRun(): void {
  setFlags(['--no-opt', '--no-parallel-scavenge', '--semi-space-growth-factor=1']);
}

/**
 * Builds keep every core busy, so the optimiser's threads are not free. Without inlining they take half the time,
 * and most functions that it would take on are never called often enough to repay it.
 */
export function tuneForManyBuilds(): void {
  const budget = process.versions.v8.startsWith('11.') ? ['--interrupt-budget=500000'] : [];
  setFlags(['--no-turbo-inlining', ...budget]);
}
