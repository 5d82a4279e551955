import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chooseInterpreter } from '../../src/perl/choose-interpreter.ts';
import { parseXsubppArguments } from '../../src/xs/arguments.ts';
import { translateXs } from '../../src/xs/translate.ts';
import { scratch, succeed } from './helpers.js';

export const HEADERS = '#include "EXTERN.h"\n#include "perl.h"\n#include "XSUB.h"\n';
export const MODULE = 'MODULE = Demo PACKAGE = Demo\n\n';

export const perl = await chooseInterpreter();
export const target = await perl.target();

/** Translates `source` as Demo.xs, in a scratch folder that also holds `files`. */
export function translate(t, source, { files = {}, ...options } = {}) {
  const cwd = scratch(t, { 'Demo.xs': source, ...files });
  return translateXs({ filename: 'Demo.xs', cwd, perl, target, ...options });
}

/** The same, for the C as text. */
export async function translateToText(t, source, options) {
  return Buffer.from((await translate(t, source, options)).code).toString();
}

export function compilerCommand(compiler = 'cc') {
  const { ccflags, archlibexp } = target.config;
  return [compiler, ...ccflags.split(/\s+/).filter(Boolean), `-I${archlibexp}/CORE`, '-DXS_VERSION="1.0"'];
}

// Prints, for each expression, its results or what it died of.
const DRIVER = String.raw`
  require DynaLoader;
  my $library = DynaLoader::dl_load_file("./Demo.so") or die DynaLoader::dl_error();
  DynaLoader::dl_install_xsub("Demo::bootstrap", DynaLoader::dl_find_symbol($library, "boot_Demo"));
  $Demo::VERSION = $ENV{DEMO_VERSION};
  Demo::bootstrap("Demo");
  for my $code (split /\0/, do { local $/; <STDIN> }) {
    my @results = eval "package Demo; $code";
    print $@ ? "died: " . $@ =~ s/ at \(eval.*//sr : join(",", map { $_ // "undef" } @results), "\0";
  }`;

/** Translates Demo.xs with `modmake` or `xsubpp` and compiles it. `evaluate` runs Perl expressions against it. */
export async function buildModule(t, translator, files, { flags = [], compiler, compilerFlags = [] } = {}) {
  const cwd = scratch(t, files);
  const args = [...flags, 'Demo.xs'];
  const code =
    translator === 'xsubpp'
      ? succeed(['xsubpp', ...args], { cwd, encoding: 'buffer' }).stdout
      : (await translateXs({ ...parseXsubppArguments(args), cwd, perl, target })).code;
  writeFileSync(join(cwd, 'Demo.c'), code);
  succeed([...compilerCommand(compiler), ...compilerFlags, '-shared', '-fPIC', 'Demo.c', '-o', 'Demo.so'], { cwd });
  return {
    evaluate(expressions, version = '1.0') {
      const options = { cwd, input: expressions.join('\0'), env: { DEMO_VERSION: version } };
      return succeed(['perl', '-e', DRIVER], options).stdout.split('\0').slice(0, -1);
    },
    exportedSymbols: () => succeed(['nm', '-D', '--defined-only', 'Demo.so'], { cwd }).stdout.match(/\S+$/gm),
  };
}
