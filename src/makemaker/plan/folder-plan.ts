import { isAbsolute, posix, relative } from 'node:path';
import { commandLineToArgv, splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { isPlainTarget, pathText } from '../make/quoting.ts';
import { type MakefileText, NeedsMake } from '../make/reader.ts';
import type { BuildAction, BuildStep } from './actions.ts';
import type { SharedFile } from './shared-files.ts';

type WithoutCwd<Union> = Union extends unknown ? Omit<Union, 'cwd'> : never;

interface StepParts {
  description: string;
  action: WithoutCwd<BuildAction>;
  inputs: string[];
  outputs: string[];
  after?: string[];
}

/** The parts of the author's make text that the direct plan can handle without make. */
interface RecognizedEdits {
  sharedFiles: SharedFile[];
  /** Applies to a command the edit that Module::Install made to the Makefile, if any. */
  edited(command: string): string;
}

// In file names, characters special to make or the shell become private-use characters while macros are expanded.
const PRIVATE_BASE = 0xe000;
const PRIVATE = /[\ue000-\ue07f]/g;

function encodeSpecialCharacters(name: string): string {
  return name.replace(/[^\w./\x80-\uffff]/g, (character) =>
    String.fromCharCode(PRIVATE_BASE + character.charCodeAt(0)),
  );
}

function decodeSpecialCharacter(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) - PRIVATE_BASE);
}

/** One folder's part of the plan: turns its make text into paths, commands and steps. */
export class FolderPlan {
  readonly dist: Distribution;
  readonly macros: MakefileText;
  /** From the top folder to this one. */
  readonly cwd: string;
  readonly sharedFiles: SharedFile[];
  readonly edited: RecognizedEdits['edited'];

  constructor(dist: Distribution, macros: MakefileText, { sharedFiles, edited }: RecognizedEdits) {
    this.sharedFiles = sharedFiles;
    this.edited = edited;
    this.dist = dist;
    this.macros = macros;
    this.cwd = relative(dist.root.folder, dist.folder) || '.';
    const objects = dist.list('O_FILES').map((name) => (isPlainTarget(name) ? name : encodeSpecialCharacters(name)));
    macros.macros.set('O_FILES', { value: objects.join(' '), section: '' });
  }

  value(macro: string): string {
    return this.macros.expand(`$(${macro})`).trim();
  }

  /** The files that a list of macros and names stands for. */
  files(text: string): string[] {
    return this.macros.words(text).map((word) => word.replace(PRIVATE, decodeSpecialCharacter));
  }

  path(path: string): string {
    return this.macros.expand(pathText(path));
  }

  /** An install folder. Its macro is written for use between double quotes. */
  quotedPath(text: string): string {
    return splitShellWords(`"${this.macros.expand(text)}"`)[0] ?? '';
  }

  mode(macro: string): number {
    const digits = this.value(macro);
    if (!/^[0-7]+$/.test(digits)) throw new NeedsMake(`${macro} is not an octal number`);
    return Number.parseInt(digits, 8);
  }

  argv(commandLine: string, locals?: Record<string, string>): string[] {
    const expanded = this.macros.expand(commandLine.replace(/\\\n\s*/g, ' '), locals).trim();
    return commandLineToArgv(expanded.replace(PRIVATE, (character) => `\\${decodeSpecialCharacter(character)}`));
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
