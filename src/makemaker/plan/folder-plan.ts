import { isAbsolute, posix, relative } from 'node:path';
import { commandLineToArgv, splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { pathText } from '../make/quoting.ts';
import type { MakefileText } from '../make/reader.ts';
import type { Action, BuildStep } from './actions.ts';

type WithoutCwd<Union> = Union extends unknown ? Omit<Union, 'cwd'> : never;

interface StepParts {
  description: string;
  action: WithoutCwd<Action>;
  inputs: string[];
  outputs: string[];
  after?: string[];
}

/** One folder's part of the plan: turns its make text into paths, commands and steps. */
export class FolderPlan {
  readonly dist: Distribution;
  readonly macros: MakefileText;
  /** From the top folder to this one. */
  readonly cwd: string;

  constructor(dist: Distribution, macros: MakefileText) {
    this.dist = dist;
    this.macros = macros;
    this.cwd = relative(dist.root.folder, dist.folder) || '.';
  }

  value(macro: string): string {
    return this.macros.expand(`$(${macro})`).trim();
  }

  path(path: string): string {
    return this.macros.expand(pathText(path));
  }

  /** An install folder. Its macro is written for use between single quotes. */
  quotedPath(text: string): string {
    return splitShellWords(`'${this.macros.expand(text)}'`)[0] ?? '';
  }

  mode(macro: string): number {
    return Number.parseInt(this.value(macro), 8);
  }

  argv(commandLine: string, locals?: Record<string, string>): string[] {
    return commandLineToArgv(this.macros.expand(commandLine.replace(/\\\n\s*/g, ' '), locals).trim());
  }

  fromTop(path: string): string {
    return isAbsolute(path) ? path : posix.join(this.cwd, path);
  }

  step({ description, action, inputs, outputs, after = [] }: StepParts): BuildStep {
    const made = outputs.map((path) => this.fromTop(path));
    return {
      id: made[0] ?? `${this.cwd}: ${description}`,
      description,
      action: { ...action, cwd: this.cwd },
      inputs: inputs.map((path) => this.fromTop(path)),
      outputs: made,
      after,
    };
  }
}
