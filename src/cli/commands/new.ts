import type { Command } from 'commander';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import {
  createDistribution,
  defaultAuthor,
  parseModuleName,
  ppportHeaderFrom,
} from '../../scaffold/new-distribution.ts';
import { printProgress, printResult } from '../report/output.ts';

interface NewFlags {
  xs?: boolean;
  author?: string;
  perl?: string;
}

async function startDistribution(text: string, options: NewFlags): Promise<void> {
  const parent = process.cwd();
  const moduleName = parseModuleName(text);
  const author = options.author || (await defaultAuthor(parent, process.env));
  const ppportHeader = options.xs ? await ppportHeaderFrom(await chooseInterpreter(options.perl)) : undefined;
  const { name, files } = createDistribution(new NodeFileSystem(), parent, { moduleName, author, ppportHeader });
  printResult(files.map((file) => `${name}/${file}\n`).join(''));
  printProgress(`\nCreated ${moduleName}. To build and test it:\n  cd ${name} && modmake test\n`);
}

export function define(command: Command): void {
  command
    .argument('<NAME>', 'the main module; Hello::World makes the folder Hello-World')
    .option('--xs', 'write the module in C, with XS')
    .option('--author <TEXT>', "the author's name and address (default: git's user.name and user.email)")
    .option('--perl <PATH>', 'the perl that writes ppport.h')
    .addHelpText('after', '\nExample:\n  modmake new Hello::World --xs')
    .action(startDistribution);
}
