// Make runs this step when an input of the Makefile is newer than it. Configures again if an input really changed.
import { resolve } from 'node:path';
import { childEnvironment, createContext } from '../../builders/context.ts';
import { removeTree } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { readInputValue } from '../../makemaker/configure-inputs.ts';
import type { ReconfigureInputs } from '../../makemaker/sections/main-targets.ts';
import { ModmakeError } from '../../support/errors.ts';
import { type Environment, runProcess } from '../../support/process.ts';
import { displayCommand } from '../../support/shell.ts';
import { printResult } from '../report/output.ts';
import { parseStepArguments } from './step-arguments.ts';

const fs = new NodeFileSystem();

async function hasChanged(file: string, { watched }: ReconfigureInputs): Promise<boolean> {
  const [kind, , value] = watched.find(([, path]) => resolve(path) === resolve(file)) ?? [];
  if (kind) return (await readInputValue(fs, { kind, path: resolve(file) })) !== value;
  // Ignore a file dated in the future: it would be newer than the next Makefile too, and make would loop forever.
  return (fs.stat(resolve(file))?.mtimeMs ?? Number.POSITIVE_INFINITY) <= Date.now();
}

async function runOrFail(argv: string[], cwd: string, env: Environment): Promise<void> {
  const { status } = await runProcess(argv, { cwd, env, output: 'inherit' });
  if (status !== 0) throw new ModmakeError('step-failed', `${displayCommand(argv)} failed with status ${status}`);
}

export async function reconfigure(args: string[]): Promise<void> {
  const { flags, words } = parseStepArguments(args);
  const [json = '', , ...command] = words;
  const inputs = JSON.parse(json) as ReconfigureInputs;
  const changed: string[] = [];
  for (const file of (flags.newer ?? '').split(' ').filter(Boolean)) {
    if (await hasChanged(file, inputs)) changed.push(file);
  }
  if (changed.length === 0) return;

  printResult(`Configuring again: ${changed.join(', ')} changed\n`);
  // The new configuration may drop files, so clear blib. A subdirectory must not: its parent is already filling blib.
  if (inputs.top === '') removeTree(fs, resolve('blib'));
  // The command line already has the settings that PERL_MM_OPT gave the first time.
  const env = { PERL_USE_UNSAFE_INC: '1', ...childEnvironment(createContext({})), PERL_MM_OPT: undefined };
  await runOrFail(command, resolve(inputs.top), env);
  // GNU make now reads the new Makefile by itself. BSD make does not, so run a second make to build with it.
  if (flags['bsd-make']) await runOrFail([flags['bsd-make'], 'all'], '.', process.env);
}
