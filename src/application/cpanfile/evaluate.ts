// Runs a cpanfile with perl. Used when the file has code besides plain declarations.
import { dirname } from 'node:path';
import type { Interpreter } from '../../perl/interpreter.ts';
import { asHash, asList, asText, type PerlHash, type PerlValue } from '../../perl/values.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { perlLibrary } from '../../support/package.ts';
import type { ProcessOptions } from '../../support/process.ts';
import type { CpanfileDeclaration } from './outline.ts';

function declarationFrom(value: PerlValue): CpanfileDeclaration {
  const { phase, feature, relation, module, range, options, line } = asHash(value);
  return {
    phase: asText(phase),
    feature: asText(feature) || undefined,
    relation: asText(relation),
    module: asText(module),
    range: asText(range),
    options: Object.fromEntries(Object.entries(asHash(options)).map(([key, option]) => [key, asText(option)])),
    line: Number(line),
  };
}

export async function evaluateCpanfile(perl: Interpreter, file: string, text: string, options: ProcessOptions) {
  // A #line directive cannot escape quotes or line breaks.
  const shownName = file.replace(/["\n\r]/g, '?');
  let result: PerlHash | undefined;
  const { stderr } = await perl.run([`-I${perlLibrary}`, '-MModmake::Cpanfile', '-e', 'Modmake::Cpanfile::report()'], {
    ...options,
    cwd: dirname(file),
    host: async (name, [value]) => {
      if (name === 'source') return [shownName, text.replace(/\r\n?/g, '\n')];
      result = asHash(value);
      return null;
    },
  });
  if (Array.isArray(result?.declarations)) {
    const declarations = result.declarations.map(declarationFrom);
    return { declarations, features: asList(result.features), mirrors: asList(result.mirrors) };
  }
  const output = `${fromBytes(stderr)}${asText(result?.error)}`.trim() || 'perl exited while running this file';
  const line = /^\d+/.exec(output.split(` at ${shownName} line `)[1] ?? '')?.[0];
  throw new ModmakeError('bad-cpanfile', output.replaceAll(` at ${shownName} line `, ' at line '), {
    file,
    line: line ? Number(line) : undefined,
    hint: "a cpanfile is Perl, with lines such as: requires 'Foo::Bar', '1.2';",
  });
}
