import type { ActionSite } from '../../builders/actions/action-site.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import { runProcess } from '../../support/process.ts';
import { displayCommand } from '../../support/shell.ts';
import { printProgramOutput } from '../report/output.ts';

interface StepArguments {
  flags: Record<string, string | undefined>;
  words: string[];
}

/** Parses leading `--name=value` flags, and returns the remaining arguments too. */
export function parseStepArguments(args: readonly string[]): StepArguments {
  const flags: StepArguments['flags'] = {};
  const words = [...args];
  for (const word of args) {
    const [, name, value] = /^--([\w-]+)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) break;
    flags[name] = value;
    words.shift();
  }
  if (words[0] === '--') words.shift();
  return { flags, words };
}

export function inPairs(words: readonly string[]): [string, string][] {
  if (words.length % 2 !== 0) {
    throw new UsageError(
      `this step takes pairs of paths, but no second path follows ${words.at(-1)}`,
      'a quote in a path can cause this; run `modmake install` instead, which accepts any path',
    );
  }
  return Array.from({ length: words.length / 2 }, (_, index) => [words[2 * index] ?? '', words[2 * index + 1] ?? '']);
}

/** Runs actions in the folder where make runs the recipe. */
export function recipeActionSite(): ActionSite {
  return {
    fs: new NodeFileSystem(),
    folder: process.cwd(),
    env: process.env,
    async run(argv, input) {
      const { status, stdout, stderr } = await runProcess(argv, { input });
      printProgramOutput(stderr);
      if (status !== 0) throw new ModmakeError('step-failed', `${displayCommand(argv)} failed with status ${status}`);
      return stdout;
    },
  };
}
