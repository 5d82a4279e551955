/**
 * Makes V8's optimising compiler do less. Builds keep every core busy, so its threads take time from them, and most
 * functions are not called often enough to repay that. Code that is loaded afterwards starts more slowly, because V8
 * rejects bytecode that was saved under other flags.
 */
export function tuneForManyBuilds(): void {
  // Later versions of V8 have other names for these flags, and print an error for unknown ones.
  if (!/^1[12]\./.test(process.versions.v8)) return;
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString('--no-turbo-inlining');
  if (process.versions.v8.startsWith('11.')) setFlagsFromString('--interrupt-budget=500000');
}
