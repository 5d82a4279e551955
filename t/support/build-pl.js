import { existsSync, readFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { distribution, filesBelow, moduleText } from './distributions.js';
import { needs, succeed } from './helpers.js';

export const needsModuleBuild = needs('libmodule-build-perl', ['perl', '-MModule::Build', '-e1']);
export const needsTiny = needs('libmodule-build-tiny-perl', ['perl', '-MModule::Build::Tiny', '-e1']);

export const ARCHNAME = succeed(['perl', '-MConfig', '-e', 'print $Config{archname}']).stdout;
export const PACKLIST = `lib/perl5/${ARCHNAME}/auto/Foo/Bar/.packlist`;

/** With `code`, the builder is a subclass. */
export function buildPL(properties = '', code = undefined) {
  const builder = code === undefined ? 'Module::Build' : `Module::Build->subclass(code => <<'CODE')`;
  const call = `${builder}->new(module_name => 'Foo::Bar', license => 'perl', dist_author => 'A', ${properties})`;
  return `use Module::Build;\n${call}->create_build_script;\n${code === undefined ? '' : `${code}\nCODE\n`}`;
}

export function metaJson(fields = {}) {
  return JSON.stringify({
    'meta-spec': { version: 2 },
    name: 'Foo-Bar',
    version: '1.00',
    abstract: 'an example',
    author: ['A'],
    license: ['perl_5'],
    dynamic_config: 0,
    generated_by: 'a test',
    release_status: 'stable',
    ...fields,
  });
}

const MODULE = { 'lib/Foo/Bar.pm': moduleText('Foo::Bar') };

export const MODULE_BUILD = { ...MODULE, 'Build.PL': buildPL() };
export const TINY = {
  ...MODULE,
  'Build.PL': 'use 5.008_001;\nuse strict;\nuse Module::Build::Tiny 0.035;\nBuild_PL();\n',
  'META.json': metaJson(),
};

/** Each file's mode and content. Of a manual page, only whether it has any text, and how it spells `café`. */
export function treeOf(folder) {
  const contentOf = (path) => {
    const text = readFileSync(join(folder, path), 'latin1');
    return /man\d\//.test(path) ? [text.includes('.SH'), text.match(/caf\S+/g)] : text;
  };
  return Object.fromEntries(
    filesBelow(folder).map((path) => [path, [statSync(join(folder, path)).mode & 0o777, contentOf(path)]]),
  );
}

/** What the real builder installs from these files at `base`, which is then cleared for modmake. */
export function installedByStock(t, files, base, options) {
  const { source, top } = distribution(t, files);
  for (const args of [['Build.PL', ...options], ['Build'], ['Build', 'install']]) {
    succeed(['perl', ...args], { cwd: source });
  }
  const tree = treeOf(base);
  if (existsSync(base)) renameSync(base, join(top, 'installed'));
  return { tree, mymeta: JSON.parse(readFileSync(join(source, 'MYMETA.json'), 'utf8')) };
}
