// One side of a comparison: how to prepare a run, the shell script to time, and how to read what it left.
import { cpSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { modmakePath, succeed } from '../t/support/helpers.js';
import { filesBelow, treeResult } from './results.js';

export const quote = (word) => `'${word.replaceAll("'", `'\\''`)}'`;

export const MODMAKE = quote(modmakePath);

/** Two jobs on both sides, whatever the machine has. */
export const BUILD_OPTIONS = '-j 2 --launcher none';

export const threeCommands = (make = 'make') => `perl Makefile.PL INSTALL_BASE="$base"; ${make}; make install`;

/** Installs from a fresh copy of WORK/input. Both sides use the same paths, so that their packlists can be equal. */
export function installing(work, script, result = treeResult) {
  const [source, base] = [join(work, 'source'), join(work, 'installed')];
  return {
    cwd: source,
    script: `export base=${quote(base)}; ${script}`,
    prepare() {
      for (const folder of [source, base]) rmSync(folder, { recursive: true, force: true });
      cpSync(join(work, 'input'), source, { recursive: true });
    },
    result: () => result(base),
  };
}

/** Builds a copy of WORK/input once. A timed run must then change nothing in blib. */
export function rebuilding(work, name, firstScript, script) {
  const cwd = join(work, name);
  const blib = join(cwd, 'blib');
  const changeTimes = () =>
    filesBelow(blib)
      .map((file) => statSync(join(blib, file)).ctimeMs)
      .join();
  cpSync(join(work, 'input'), cwd, { recursive: true });
  succeed(['sh', '-ec', firstScript], { cwd, env: { SOURCE_DATE_EPOCH: '1700000000' } });
  const built = changeTimes();
  return {
    cwd,
    script,
    result() {
      if (changeTimes() !== built) throw new Error(`${name} rebuilt something that was up to date`);
      return treeResult(blib);
    },
  };
}

/** Sends a command's output to the file WORK/NAME. */
export function printing(work, name, command, result) {
  return { cwd: work, script: `${command} > ${name}`, result: () => result(name) };
}
