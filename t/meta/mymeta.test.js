import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { buildMeta, buildMymeta, requiredModules } from '../../src/meta/meta.ts';
import { scratch } from '../support/helpers.js';
import { attributesFor, mymetaBothWays } from '../support/stock-meta.js';

const BASE = { NAME: 'Foo::Bar', VERSION: '1.10' };
const SPEC_2 = { 'meta-spec': { version: '2' } };
const ODD_VERSIONS = {
  A: null,
  B: '',
  C: '1.2.3',
  D: 'v1.2',
  E: '.5',
  F: '1.20b',
  G: '1e-05',
  H: '1.02_01',
  I: '< 3, > 1, != 2, != 7',
  J: '>= 2, <= 2.0',
  K: 'Other::Module',
  'not-a-name': '1',
};
const shippedJson = (fields) =>
  JSON.stringify({ ...SPEC_2, name: 'Shipped', version: '9', license: ['mit'], generated_by: 'hand', ...fields });

const SAME_AS_STOCK = {
  'only a name': { args: { VERSION: '' } },
  'every attribute': {
    args: {
      ABSTRACT: 'naïve: "quotes" # and \'more\' ☺',
      AUTHOR: ['A <a@example.org>', ''],
      LICENSE: 'Perl',
      MIN_PERL_VERSION: '5.8.1',
      PREREQ_PM: { strict: '0', constructor: '1' },
      BUILD_REQUIRES: {},
      TEST_REQUIRES: { 'Test::More': '0.88' },
      CONFIGURE_REQUIRES: { 'ExtUtils::MakeMaker': '6.64' },
    },
  },
  'a dotted version': { args: { VERSION: '1.2.3', LICENSE: 'gpl' } },
  'a trial version': { args: { VERSION: '1.0_01', LICENSE: 'GPL-2' } },
  'a module with no version': { args: { VERSION: 'undef' } },
  'a version that is none': { args: { VERSION: 'latest' } },
  'odd versions in attributes': { args: { PREREQ_PM: ODD_VERSIONS } },
  'odd versions in META_MERGE': { args: { META_MERGE: { recommends: ODD_VERSIONS, conflicts: ['Old'] } } },
  'META_MERGE in version 1.4': {
    args: {
      AUTHOR: 'First',
      PREREQ_PM: { A: '1' },
      META_MERGE: {
        author: 'Second',
        license: 'mit',
        requires: { A: '2', B: '3' },
        build_requires: { Lost: '1' },
        test_requires: { Custom: '1' },
        prereqs: { test: { requires: { Lost: '1' } } },
        description: 'lost',
        no_index: { dir: ['eg'], files: 'x.pm', modules: ['M'] },
        optional_features: { fast: { description: 'Fast', requires: { XS: '1' } } },
        resources: {
          repository: 'git://example.org/x.git',
          bugtracker: 'mailto:bugs@example.org',
          homepage: 'example.org',
          license: 'http://example.org/licence',
          MailingList: 'mailto:list@example.org',
          irc2: 'irc://example.org',
        },
      },
    },
  },
  'META_MERGE in version 2': {
    args: {
      MIN_PERL_VERSION: '5.01',
      TEST_REQUIRES: { T: '1' },
      META_MERGE: {
        ...SPEC_2,
        keywords: ['a', 'b'],
        'X-Thing': { deep: [{ nothing: null }, []] },
        provides: { 'Foo::Bar': { file: 'Bar.pm', version: '1.2.3', extra: '1' }, B: { file: 'B.pm', version: null } },
        prereqs: {
          runtime: { requires: { perl: '5.020', R: '1' }, suggests: { S: '0' } },
          test: { requires: { U: '2' } },
          develop: {},
          author: { requires: { A: '1' } },
        },
        resources: {
          repository: { url: 'git@example.org:x.git', web: 'https://example.org/x' },
          bugtracker: 'https://example.org/lost',
          license: 'https://example.org/licence',
          x_irc: 'irc://example.org',
        },
      },
    },
  },
  'META_ADD in version 1.4': {
    args: {
      PREREQ_PM: { A: '1' },
      META_ADD: { recommends: { R: '1' }, no_index: { package: ['P'] }, license: ['mit', 'restrictive'] },
      META_MERGE: { requires: { Lost: '1' } },
    },
  },
  'META_ADD in version 2 sets the version of META_MERGE': {
    args: {
      META_ADD: { ...SPEC_2, name: 'Other', prereqs: { develop: { requires: { D: '1' } } } },
      META_MERGE: { resources: { repository: { url: 'svn://example.org/x' } } },
    },
  },
  'a shipped META.json': {
    args: { PREREQ_PM: { New: '1' }, META_MERGE: { requires: { Merged: '1' }, keywords: ['lost'] } },
    files: {
      'META.json': shippedJson({
        dynamic_config: true,
        x_flag: false,
        prereqs: { runtime: { requires: { Old: 1 }, recommends: { Kept: 1.5 } }, test: { requires: { Kept: '0' } } },
      }),
    },
  },
  'a shipped META.json with NO_META': {
    args: { NO_META: '1', PREREQ_PM: {}, META_MERGE: { requires: { Lost: '1' } } },
    files: { 'META.json': shippedJson({}) },
  },
  'a damaged META.json beside a Latin-1 META.yml with CRLF': {
    files: {
      'META.json': '{',
      'META.yml': Buffer.from(
        `--- #YAML:1.0
name:   Shipped
version: 1.10 # a comment
abstract: >
  two
  lines
author:
- Andr\xe9 <a@example.org>
license: perl
requires:
    'Quoted::Name': "1.0"
    Bare::Name:
meta-spec:
    version: 1.3
`.replaceAll('\n', '\r\n'),
        'latin1',
      ),
    },
  },
  'a META.yml from before meta-spec': {
    files: {
      'META.yml': 'name: Old\nversion: 2\nlicense_url: http://example.org/l\nprivate:\n  directory:\n    - p\n',
    },
  },
  'a META.yml that is too old to trust': {
    files: { 'META.yml': 'name: Old\nversion: 2\ngenerated_by: ExtUtils::MakeMaker version 6.17\n' },
  },
  'a META.yml that is not valid YAML': { files: { 'META.yml': 'name: Old\nversion: 2\nabstract: a: b\n' } },
  'a META.json that breaks the specification': {
    files: { 'META.json': shippedJson({ version: '1_1', release_status: 'stable' }) },
  },
};

const withBase = ({ args, files }) => ({ args: { ...BASE, ...args }, files });

test('MYMETA.json and MYMETA.yml are the same as MakeMaker makes', async (t) => {
  const results = mymetaBothWays(scratch(t), Object.values(SAME_AS_STOCK).map(withBase));
  for (const [index, title] of Object.keys(SAME_AS_STOCK).entries()) {
    await t.test(title, () => assert.deepEqual(results[index].ours, results[index].stock));
  }
});

test('what breaks the specification is left out with a warning, and the files are valid', (t) => {
  const META_MERGE = {
    ...SPEC_2,
    keywords: ['kept', ''],
    provides: { 'No::File': { version: '1' } },
    resources: { repository: { url: 'example.org:x.git', web: 'https://example.org/x' }, x_Empty: '' },
  };
  const [{ ours, warnings }] = mymetaBothWays(scratch(t), [withBase({ args: { META_MERGE } })]);
  assert.deepEqual([ours.json.errors, ours.yaml.errors], [[], []]);
  assert.deepEqual(ours.json.fields.keywords, ['kept']);
  assert.deepEqual(ours.json.fields.resources, { repository: { web: 'https://example.org/x' } });
  assert.deepEqual(warnings, [
    'META_MERGE: each entry of keywords must be a non-empty string',
    "META_MERGE: 'No::File' in provides must be a package name with a file",
    "META_MERGE: 'example.org:x.git' in resources is not a URL with a host",
    'META_MERGE: the resource x_Empty must be a non-empty string',
  ]);
});

function releaseMeta(args) {
  const warnings = [];
  const meta = buildMeta(attributesFor({ ...BASE, ...args }), (message) => warnings.push(message));
  return { meta, warnings };
}

test("a release's metadata is dynamic, lists each author once and keeps merged build requirements", () => {
  const { meta } = releaseMeta({ AUTHOR: 'First', META_MERGE: { author: 'Second', build_requires: { B: '1' } } });
  assert.equal(meta.dynamic_config, 1);
  assert.deepEqual(meta.author, ['First', 'Second']);
  assert.deepEqual(meta.prereqs.build.requires, { 'ExtUtils::MakeMaker': '0', B: '1' });
});

test('a mistyped licence gets a suggestion', () => {
  assert.match(releaseMeta({ LICENSE: 'perl5' }).warnings.join(), /did you mean 'perl_5'/);
});

test('META_MERGE with prereqs warns unless it has a meta-spec', () => {
  assert.match(releaseMeta({ META_MERGE: { prereqs: {} } }).warnings.join(), /add 'meta-spec'/);
  assert.deepEqual(releaseMeta({ LICENSE: 'perl', META_MERGE: { ...SPEC_2, prereqs: {} } }).warnings, []);
});

test('a range that nothing can meet is refused', (t) => {
  const attributes = attributesFor({ ...BASE, PREREQ_PM: { Foo: '> 2, < 1' } });
  assert.throws(() => buildMymeta(attributes, scratch(t), new NodeFileSystem(), assert.fail), {
    message: 'no version of Foo can satisfy > 2, < 1',
  });
});

test('requiredModules joins the ranges of the chosen phases', () => {
  const { meta } = releaseMeta({ PREREQ_PM: { A: '1', B: '2' }, TEST_REQUIRES: { A: '< 3', B: '1', C: '0' } });
  assert.deepEqual(requiredModules(meta, ['runtime', 'test']), { A: '>= 1, < 3', B: '2', C: '0' });
  assert.deepEqual(requiredModules(meta, ['develop']), {});
});
