import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import {
  checkPathname,
  parseSpec,
  releaseAt,
  splitReleaseName,
  withoutCredentials,
} from '../../src/cpan/release-spec.ts';
import { needs, succeed } from '../support/helpers.js';

const originOf = (word) => parseSpec(word).release.origin;

test('an argument names a module, with a version or a range', () => {
  assert.deepEqual(parseSpec('Foo::Bar'), { module: 'Foo::Bar', range: '0' });
  assert.deepEqual(parseSpec('lib'), { module: 'lib', range: '0' });
  assert.deepEqual(parseSpec('Foo@1.10'), { module: 'Foo', range: '== 1.10' });
  assert.deepEqual(parseSpec('Foo::Bar~>= 1, < v2.0.0'), { module: 'Foo::Bar', range: '>= 1, < v2.0.0' });
  for (const word of ['Foo@', 'Foo~', 'Foo@latest', 'Foo~=> 1']) {
    assert.throws(() => parseSpec(word), { code: 'bad-version-range' }, word);
  }
  for (const word of ['', './Foo', 'Foo/', 'Foo-1.0.tar.gz', 'dist/Foo-1.0.tar.gz', 'Foo::', 'A=b', 'ftp://h/F.tgz']) {
    assert.equal(parseSpec(word), undefined, word);
  }
});

test('an argument names a release on a mirror', () => {
  const origin = { kind: 'mirror', pathname: 'A/AU/AUTHOR/sub/Foo-Bar-1.0.tgz' };
  for (const start of ['', 'A/AU/', 'authors/id/A/AU/']) {
    const release = { name: 'Foo-Bar-1.0', distribution: 'Foo-Bar', origin };
    assert.deepEqual(parseSpec(`${start}AUTHOR/sub/Foo-Bar-1.0.tgz`), { release });
  }
  assert.throws(() => parseSpec('AUTHOR/../../Foo-1.0.tar.gz'), { code: 'bad-pathname' });
});

test('an argument names a git repository, with a ref', () => {
  const cases = {
    'https://h.invalid/a/Foo.git': { url: 'https://h.invalid/a/Foo.git' },
    'https://me:pw@h.invalid/a/Foo.git@topic/x@2': { url: 'https://h.invalid/a/Foo.git', ref: 'topic/x@2' },
    'git+https://h.invalid/a/Foo@v1': { url: 'https://h.invalid/a/Foo', ref: 'v1' },
    'git@h.invalid:a/Foo.git@v1': { url: 'git@h.invalid:a/Foo.git', ref: 'v1' },
    'ssh://git@h.invalid/Foo': { url: 'ssh://git@h.invalid/Foo' },
    'git://h.invalid/Foo': { url: 'git://h.invalid/Foo' },
    'file:///home/a@b/Foo/.git': { url: 'file:///home/a@b/Foo/.git' },
  };
  for (const [word, origin] of Object.entries(cases)) {
    assert.deepEqual(parseSpec(word).release, { name: 'Foo', distribution: 'Foo', origin: { kind: 'git', ...origin } });
  }
  assert.equal(originOf('https://h.invalid/a.git/Foo-1.tar.gz').kind, 'url');
});

test('a release is named after its folder, archive or URL', () => {
  const namesAt = (origin) => Object.values(releaseAt(origin)).slice(0, 2);
  const namesAtUrl = (path) => namesAt({ kind: 'url', url: `https://h.invalid/${path}` });
  assert.deepEqual(namesAt({ kind: 'folder', path: '/x/Foo-Bar-1.2/' }), ['Foo-Bar-1.2', 'Foo-Bar']);
  assert.deepEqual(namesAt({ kind: 'archive', path: 'Foo-v1.2.3.tar.bz2' }), ['Foo-v1.2.3', 'Foo']);
  assert.deepEqual(namesAtUrl('Foo%2B-1.0.zip?a=b/c'), ['Foo+-1.0', 'Foo']);
  assert.deepEqual(namesAtUrl('me/Foo/archive/refs/heads/main.tar.gz'), ['Foo-main', 'Foo']);
  assert.deepEqual(namesAtUrl('pub/archive/Foo-1.0.tar.gz'), ['Foo-1.0', 'Foo']);
  assert.deepEqual(namesAtUrl('...tar.gz'), ['unnamed', 'unnamed']);
});

const distnameInfo = needs('libcpan-distnameinfo-perl', ['perl', '-MCPAN::DistnameInfo', '-e1']);

test('names split as CPAN::DistnameInfo splits them', distnameInfo, () => {
  const part = fc.constantFrom(...'Foo bar v V a 1 20 0.5 3_1 - - - - . _ + .pm -TRIAL -undef'.split(' '));
  const made = fc.sample(fc.array(part, { minLength: 1, maxLength: 6 }), { seed: 14, numRuns: 4000 });
  const usual = ['CGI.pm-3.1', 'Foo-1.06a', 'Foo-V3_1_1-0.1', 'Task5_14-1.00', 'libao-perl_0.03-1', 'perl-5.36.0-RC1'];
  const names = [...usual, ...made.map((parts) => `Foo${parts.join('')}`)];
  const script = 'chomp; my ($d, $v) = CPAN::DistnameInfo::distname_info($_); print "$_ $d $v\\n"';
  const { stdout } = succeed(['perl', '-MCPAN::DistnameInfo', '-ne', script], { input: `${names.join('\n')}\n` });
  const ours = names.map((name) => {
    const { distribution, version = '' } = splitReleaseName(name);
    return `${name} ${distribution} ${version}`;
  });
  assert.deepEqual(ours, stdout.split('\n').slice(0, -1));
});

test('a pathname may not lead outside its folder', () => {
  assert.equal(checkPathname('A/AU/AUTHOR/a..b/Foo-1.tar.gz'), 'A/AU/AUTHOR/a..b/Foo-1.tar.gz');
  for (const pathname of ['', '/etc/x', '../x', 'A/../../x', 'A/..', 'A/', 'A\\..\\x', 'A/x\0', 'A/x\ny']) {
    assert.throws(() => checkPathname(pathname), { code: 'bad-pathname' }, pathname);
  }
});

test('credentials are removed from a URL, and from the release that it names', () => {
  assert.equal(withoutCredentials('https://me:p@ss@h.invalid/a@b'), 'https://h.invalid/a@b');
  assert.equal(withoutCredentials('https://token@h.invalid'), 'https://h.invalid');
  assert.equal(withoutCredentials('https://h.invalid/x?private_token=s&sha=1'), 'https://h.invalid/x?sha=1');
  assert.equal(withoutCredentials('ssh://git:pw@h.invalid/x'), 'ssh://git@h.invalid/x');
  assert.throws(() => parseSpec('https://me:a/b@h.invalid/F-1.tgz'), {
    message: /^'https:\/\/h.invalid\/F-1.tgz' \(credentials hidden\)/,
  });
  assert.deepEqual(originOf('https://me:pw@h.invalid/F-1.tgz'), { kind: 'url', url: 'https://h.invalid/F-1.tgz' });
});
