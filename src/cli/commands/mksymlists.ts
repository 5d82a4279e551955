import { relative, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { readText } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { FORMATS } from '../../mksymlists/formats.ts';
import { mksymlists, type SymbolSpec } from '../../mksymlists/mksymlists.ts';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import { errorMessage, ModmakeError, UsageError } from '../../support/errors.ts';
import { nearestName } from '../../support/suggest.ts';
import { printData } from '../report/output.ts';

const KEYS = ['NAME', 'DL_FUNCS', 'DL_VARS', 'FUNCLIST', 'FILE', 'DLBASE', 'IMPORTS', 'VERSION', 'INSTALLDIRS'];

const HELP = `
Keys (lists and hashes may be repeated, or given as JSON):
  NAME=Foo::Bar             the module; exports its boot function unless functions are listed
  DL_FUNCS=Foo::Bar=f,g     a package's XSUBs, with its boot function
  FUNCLIST=f,g              C functions
  DL_VARS=a,b               C variables
  FILE=PATH                 the file to write, without its extension
  DLBASE=NAME               the library's name (MSWin32, os2)
  IMPORTS=name=MODULE.ENTRY a symbol to import (MSWin32, os2)

Example:
  modmake mksymlists --os linux NAME=Foo::Bar DL_VARS=foo_debug`;

/** `mksymlists` checks the values. */
type UncheckedSpec = Record<string, unknown>;

function keyHint(key: string): string {
  const nearest = nearestName(key, KEYS);
  return nearest ? `did you mean ${nearest}?` : `the keys are ${KEYS.join(', ')}`;
}

function parseJson(text: string, file: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const hint = 'write JSON, as in {"NAME": "Foo", "DL_VARS": ["a"]}';
    throw new ModmakeError('bad-json', `not valid JSON: ${errorMessage(error)}`, { file, hint });
  }
}

function readSpec(file: string): UncheckedSpec {
  const spec = parseJson(readText(new NodeFileSystem(), resolve(file)), file);
  if (typeof spec !== 'object' || spec === null || Array.isArray(spec)) {
    throw new ModmakeError('bad-symbols', 'not a JSON object', { file, hint: 'write it like {"NAME": "Foo"}' });
  }
  const unknown = Object.keys(spec).find((key) => !KEYS.includes(key));
  if (unknown === undefined) return { ...spec };
  throw new ModmakeError('bad-symbols', `unknown key ${unknown}`, { file, hint: keyHint(unknown) });
}

function splitAssignment(text: string): [key: string, value: string | undefined] {
  const equals = text.indexOf('=');
  return equals < 0 ? [text, undefined] : [text.slice(0, equals), text.slice(equals + 1)];
}

/** Adds `text` to a key's earlier value, and returns the new value. */
function withValue(key: string, earlier: unknown, text: string): unknown {
  const names = (list = '') => list.split(/[\s,]+/).filter(Boolean);
  const isList = key === 'DL_VARS' || key === 'FUNCLIST';
  if (!isList && key !== 'DL_FUNCS' && key !== 'IMPORTS') return text;
  if (/^[[{]/.test(text)) return parseJson(text, key);
  if (isList) return [earlier ?? [], names(text)].flat();
  const [name, value] = splitAssignment(text);
  const entries = new Map<string, unknown>(Object.entries(earlier ?? {}));
  entries.set(name, key === 'IMPORTS' ? (value ?? '') : [entries.get(name) ?? [], names(value)].flat());
  return Object.fromEntries(entries);
}

async function run(assignments: string[], options: { os: string; spec?: string; perl?: string }): Promise<void> {
  const { os } = options;
  if (options.spec === undefined && assignments.length === 0) {
    throw new UsageError('no symbols given', 'give NAME=Foo::Bar, or --spec FILE.json');
  }
  const spec = options.spec === undefined ? {} : readSpec(options.spec);
  for (const [key, value] of assignments.map(splitAssignment)) {
    if (value === undefined) throw new UsageError(`'${key}' is not KEY=VALUE`, 'for example: NAME=Foo::Bar');
    if (!KEYS.includes(key)) throw new UsageError(`unknown key ${key}`, keyHint(key));
    spec[key] = withValue(key, spec[key], value);
  }
  const target = FORMATS.get(os)?.readsConfig ? await (await chooseInterpreter(options.perl)).target() : undefined;
  printData(`${relative('.', mksymlists(spec as SymbolSpec, { os, config: target?.config }))}\n`);
}

export function define(command: Command): void {
  command
    .argument('[KEY=VALUE...]')
    .addOption(
      new Option('--os <os>', 'the system to write the file for').choices([...FORMATS.keys()]).makeOptionMandatory(),
    )
    .option('--spec <file>', 'a JSON object with the keys below')
    .option('--perl <path>', 'the perl whose configuration applies (default: the first on PATH)')
    .addHelpText('after', HELP)
    .action(run);
}
