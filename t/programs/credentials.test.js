import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { withoutServiceCredentials } from '../../src/support/service-credentials.ts';
import { application } from '../support/application.js';
import { modmake, scratch } from '../support/helpers.js';
import { modmakeAsync, serveMirror } from '../support/mirror.js';
import { basic, filesIn, withLogin } from '../support/mirror-client.js';

const asUrl = (password) => `https://me:${password}@h.invalid/`;
const cleaned = (value) => withoutServiceCredentials({ MODMAKE_MIRROR: value }).MODMAKE_MIRROR;

test('each mirror of a list loses its user, password and query, and keeps its address', () => {
  for (const [given, left] of [
    ['https://me:a,b@c@h.invalid/cpan', 'https://h.invalid/cpan'],
    ['https://token@h.invalid/?key=a,b&sig=c', 'https://h.invalid/'],
    ['http://a.invalid/?k=1,https://u:p@b.invalid?k=2, /my mirror', 'http://a.invalid/,https://b.invalid, /my mirror'],
    ['/jobs/build@2/mirror', '/jobs/build@2/mirror'],
  ]) {
    assert.equal(cleaned(given), left);
  }
});

test('a mirror whose credentials cannot be told from its address is not passed on', () => {
  const malformed = ['me:s3cret@h.invalid', ...['s3/cret', 's3?cret', 's3#cret', 's3 cret', 's@3/cret'].map(asUrl)];
  assert.deepEqual(malformed.map(cleaned), Array(6).fill(undefined));
});

/** Perl that writes its environment to a file, and its parent's too if that is the starter. */
const spy = (name) =>
  `do { open my $out, q{>}, qq{$ENV{SEEN}/${name}}; print $out map qq{$_=$ENV{$_}\\n}, keys %ENV; ` +
  'my $in; my $parent = q{/proc/} . getppid; ' +
  'print $out readline $in if readlink(qq{$parent/exe}) =~ /perl[^\\/]*$/ and open $in, qq{$parent/environ}; 1 }';

const MAKEMAKER = {
  name: 'Foo',
  before: `${spy('Makefile.PL')};
    sub MY::postamble { "all ::\\n\\t\\$(PERL) spy make\\n\\ninstall ::\\n\\t\\$(PERL) spy hook\\n" }`,
  files: {
    spy: spy('$ARGV[0]'),
    'lib/Foo.pm': `package Foo;\nour $VERSION = ${spy('version')};\n1;\n`,
    't/spy.t': `${spy('test')}; print "1..1\\nok 1\\n";`,
  },
};
const MODULE_BUILD = {
  name: 'Bar',
  files: {
    'Makefile.PL': null,
    'Build.PL': `${spy('Build.PL')}; open my $out, '>', 'Build'; print $out readline DATA; close $out; chmod 0755, 'Build';
__DATA__
${spy('Build')}; die map "$_=$ENV{$_}\\n", grep /MIRROR|META/, keys %ENV;`,
  },
};

test("no program of a release sees a mirror's credentials, though each has the proxy variables", async (t) => {
  const app = application(t, undefined, [MAKEMAKER, MODULE_BUILD]);
  const [server, seen] = [await serveMirror(t, app.mirror), scratch(t)];
  const url = `${withLogin(server.url, 'me:s3cret')}?token=s3cret`;
  const services = { MODMAKE_MIRROR: url, MODMAKE_METACPAN: url, MODMAKE_METADB: url, PERL_CARTON_MIRROR: url };
  const others = { PERL_CPANM_OPT: `--mirror ${url} --notest`, DARKPAN: withLogin(server.url, 'me:s3cret') };
  const https_proxy = withLogin(server.url, 'proxy:word');
  const options = app.options({ env: { ...services, ...others, https_proxy, SEEN: seen } });
  const { output } = await modmakeAsync(['install', 'Foo', 'Bar', '--test', '--keep-going', '-l', 'lib'], options);

  const programs = ['Build', 'Build.PL', 'Makefile.PL', 'hook', 'make', 'test', 'version'];
  assert.deepEqual(readdirSync(seen).sort(), programs, output);
  for (const name of programs) assert.ok(readFileSync(join(seen, name), 'utf8').includes(https_proxy), name);
  for (const path of [...filesIn(seen), ...filesIn(app.top)]) {
    assert.doesNotMatch(readFileSync(path, 'latin1'), /s3cret/, path);
  }
  assert.ok(output.includes(`MODMAKE_MIRROR=${server.url}\n`) && !output.includes('s3cret'), output);
  assert.equal(server.requests[0].headers.authorization, basic('me:s3cret'));
});

test("the bundled perl does not see a mirror's credentials", () => {
  const env = { MODMAKE_MIRROR: asUrl('s3cret') };
  assert.equal(modmake(['perl', '-e', 'print $ENV{MODMAKE_MIRROR}'], { env }).stdout, 'https://h.invalid/');
});
