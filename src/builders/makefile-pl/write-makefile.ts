// WriteMakefile for a TypeScript or JavaScript program.
import { basename, resolve } from 'node:path';
import { attributeWarnings } from '../../makemaker/attributes/attribute-warnings.ts';
import type { Attributes } from '../../makemaker/attributes/table.ts';
import { configureDistribution, readSettings } from '../../makemaker/configure-distribution.ts';
import { type AuthorCode, Distribution } from '../../makemaker/distribution.ts';
import { METHODS } from '../../makemaker/methods.ts';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import type { Interpreter } from '../../perl/interpreter.ts';
import { asHash, type PerlValue } from '../../perl/values.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { type BuildOptions, createContext } from '../context.ts';
import {
  argumentsOf,
  configureFingerprint,
  initialSettings,
  type RememberedSettings,
  toolSettingsOf,
} from '../remembered-settings.ts';
import { saveConfiguration } from './configuration.ts';
import { configurationOf } from './configuration-from-run.ts';
import { REQUEST_VARIABLE } from './makefile-mjs.ts';

export interface WriteMakefileOptions
  extends Pick<
    BuildOptions,
    'arguments' | 'perl' | 'targetConfig' | 'xsubpp' | 'launcher' | 'hideSymbols' | 'fs' | 'env'
  > {
  /** The distribution's folder. By default, the current one. */
  cwd?: string | undefined;
}

export interface WrittenMakefile {
  /** The Makefile's absolute path. */
  makefile: string;
  name: string;
  version: string;
  /** What WriteMakefile would have printed: missing prerequisites, unknown attributes and the like. */
  warnings: string[];
}

function toPerl(value: unknown): PerlValue {
  if (value === null || value === undefined) return null;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (Array.isArray(value)) return value.map(toPerl);
  if (typeof value !== 'object') return String(value);
  const defined = Object.entries(value).filter(([, item]) => item !== undefined);
  return Object.fromEntries(defined.map(([key, item]) => [key, toPerl(item)]));
}

/** Replaces the Makefile.PL side of the bridge. There are no overrides, and Perl code is evaluated in a new perl. */
function javaScriptAuthor(perl: Interpreter, folder: string, warnings: string[]): AuthorCode {
  const needsPerl = (what: string) => async (): Promise<never> => {
    throw new ModmakeError('needs-makefile-pl', `${what} needs a Makefile.PL`, { file: folder });
  };
  return {
    overridden: new Set(),
    callEach: needsPerl('an override'),
    runConfigure: needsPerl('CONFIGURE'),
    runHints: needsPerl('a hints file'),
    runSubdirectory: needsPerl('a subdirectory with its own Makefile.PL'),
    async evaluate(code) {
      const { stdout } = await perl.run(
        ['-e', 'local $/; my $value = eval <STDIN>; print "\\0$value" if defined $value'],
        { input: code },
      );
      return fromBytes(stdout).split('\0')[1] ?? null;
    },
    warn: (text) => void warnings.push(text.trimEnd()),
    print: () => {},
  };
}

/** Configures a folder and writes its Makefile and MYMETA files, as WriteMakefile does. */
export async function writeMakefile(
  attributes: Attributes,
  options: WriteMakefileOptions = {},
): Promise<WrittenMakefile> {
  const context = createContext(options);
  const { fs, env } = context;
  const folder = fs.realPath(resolve(options.cwd ?? '.'));
  const isScript = basename(process.argv[1] ?? '') === 'Makefile.mjs';
  const inherited = isScript ? env[REQUEST_VARIABLE] : undefined;
  const args = options.arguments ?? (isScript ? process.argv.slice(2) : []);
  const request = inherited
    ? (JSON.parse(inherited) as RememberedSettings)
    : initialSettings({ ...options, arguments: args });

  const perl = await chooseInterpreter(request.perl, request.targetConfig);
  const values = asHash(toPerl(attributes));
  const warnings = attributeWarnings(values).map((text) => text.trimEnd());
  if (typeof values.AUTHOR === 'string') values.AUTHOR = [values.AUTHOR];
  const dist = new Distribution(
    { ...values, ARGS: values },
    {
      folder,
      fs,
      env,
      target: await perl.target(),
      settings: {
        ...toolSettingsOf(request),
        quiet: true,
        ...(perl.kind === 'bundled' && { perlCommand: perl.command }),
      },
      methods: METHODS,
      author: javaScriptAuthor(perl, folder, warnings),
    },
  );
  dist.script = 'Makefile.mjs';
  await readSettings(dist, argumentsOf(request));
  await configureDistribution(dist);
  await dist.call('flush');
  const configuration = await configurationOf(dist, perl, configureFingerprint(context, folder, request, perl));
  saveConfiguration(fs, folder, { request, configuration, warnings });
  return {
    makefile: dist.path(dist.text('MAKEFILE')),
    name: dist.text('NAME'),
    version: dist.text('VERSION'),
    warnings,
  };
}
