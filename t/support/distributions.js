import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { modmake, modmakePath, projectRoot, run, scratch, succeed, writeFiles } from './helpers.js';

/** What `eval "$(modmake env)"` sets. */
export const dropIn = { PERL5LIB: join(projectRoot, 'perl'), MODMAKE_NODE: process.execPath };

export function makefilePL(attributes = '', after = '') {
  return `use ExtUtils::MakeMaker;\nWriteMakefile(NAME => 'Foo::Bar', VERSION_FROM => 'lib/Foo/Bar.pm', ${attributes});\n${after}`;
}

export function moduleText(name, version = '1.00', code = '') {
  return `package ${name};\nour $VERSION = '${version}';\n${code}\n1;\n__END__\n\n=head1 NAME\n\n${name} - an example\n\n=cut\n`;
}

export const XS_HEAD = '#include "EXTERN.h"\n#include "perl.h"\n#include "XSUB.h"\n';

export function xsText(module, expression = '42', before = '') {
  const xsub = `int\nanswer()\n  CODE:\n    RETVAL = ${expression};\n  OUTPUT:\n    RETVAL\n`;
  return `${XS_HEAD}${before}\nMODULE = ${module} PACKAGE = ${module}\n\nPROTOTYPES: DISABLE\n\n${xsub}`;
}

export const LOADS_XS = 'require XSLoader; XSLoader::load(__PACKAGE__, $VERSION);';

export const PURE = { 'Makefile.PL': makefilePL(), 'lib/Foo/Bar.pm': moduleText('Foo::Bar') };

export const XS = {
  'Makefile.PL': makefilePL("OPTIMIZE => '-O0'"),
  'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.00', LOADS_XS),
  'Bar.xs': xsText('Foo::Bar'),
};

/** Every file below a folder, without modmake's own records. */
export function filesBelow(folder) {
  if (!existsSync(folder)) return [];
  const paths = readdirSync(folder, { recursive: true }).filter((path) => !path.includes('.modmake'));
  return paths.filter((path) => !statSync(join(folder, path)).isDirectory()).sort();
}

/** A distribution in a scratch folder, with a place to install it. */
export function distribution(t, files, { folderName = 'src', baseName = 'inst' } = {}) {
  const top = scratch(t);
  const [source, base] = [join(top, folderName), join(top, baseName)];
  writeFiles(source, files);
  const dist = {
    top,
    source,
    base,
    write: (more) => writeFiles(source, more),
    read: (path) => readFileSync(join(source, path), 'utf8'),
    has: (path) => existsSync(join(source, path)),
    installed: () => filesBelow(base),
    /** Runs modmake there, whatever comes of it. */
    attempt: (args, env) => modmake(args, { cwd: source, env }),
    modmake: (args, env) => succeed([modmakePath, ...args], { cwd: source, env }),
    install: (args = [], env = {}) => dist.modmake(['install', `INSTALL_BASE=${base}`, ...args], env),
    plan: (args = []) => JSON.parse(dist.modmake(['plan', '--json', ...args]).stdout),
    /** `perl Makefile.PL` under `modmake env`. */
    configure: (args = [`INSTALL_BASE=${base}`], env = {}) =>
      succeed(['perl', 'Makefile.PL', ...args], { cwd: source, env: { ...dropIn, ...env } }),
    attemptConfigure: (args = [], options = {}) =>
      run(['perl', 'Makefile.PL', ...args], { cwd: source, ...options, env: { ...dropIn, ...options.env } }),
    /** With no environment of modmake's, as under sudo. */
    make: (args = [], program = 'make') => succeed([program, ...args], { cwd: source }),
    perl: (code, library = `${base}/lib/perl5`) => succeed(['perl', `-I${library}`, '-e', code]).stdout,
    fromBlib: (code) => succeed(['perl', '-Mblib', '-e', code], { cwd: source }).stdout,
    answer: () => dist.fromBlib('use Foo::Bar; print Foo::Bar::answer()'),
  };
  return dist;
}

/** Runs a test's body on each back end. `build` and `install` then go that way. */
export function onBothBackEnds(test, title, files, body) {
  for (const backEnd of ['direct', 'make']) {
    test(`${title} (${backEnd})`, (t) => {
      const dist = distribution(t, files);
      const configureOnce = () => dist.has('Makefile') || dist.configure();
      const byMake = {
        build: () => configureOnce() && dist.make(),
        install: () => configureOnce() && dist.make(['install']),
      };
      const directly = { build: () => dist.modmake(['build']), install: () => dist.install() };
      return body({ ...dist, ...(backEnd === 'make' ? byMake : directly) }, backEnd);
    });
  }
}
