import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { BundledInterpreter } from '../../src/perl/bundled/bundled-interpreter.ts';
import { explainBundledFailure } from '../../src/perl/bundled/explain-failure.ts';
import { SystemInterpreter } from '../../src/perl/system-interpreter.ts';
import { cleanEnv, scratch } from '../support/helpers.js';

const bundled = new BundledInterpreter();
const system = new SystemInterpreter('perl');

async function outcome(perl, args, options) {
  const { status, stdout, stderr } = await perl.run(args, { ...options, env: { ...cleanEnv, ...options?.env } });
  return { status, stdout: stdout.toString('latin1'), stderr: stderr.toString('latin1') };
}

/** Runs the same thing on both perls, each in a new folder, and gives the outcome that they share. */
async function onBothPerls(t, args, { files, ...options } = {}) {
  const [actual, expected] = await Promise.all(
    [bundled, system].map(async (perl) => {
      const cwd = scratch(t, files);
      return JSON.parse(JSON.stringify(await outcome(perl, args, { ...options, cwd })).replaceAll(cwd, 'CWD'));
    }),
  );
  assert.deepEqual(actual, expected);
  return actual;
}

async function scriptOnBothPerls(t, script, options = {}) {
  const files = { 'script.pl': `use strict; $\\ = "\\n"; $, = '|';\n${script}\nprint 'done';`, ...options.files };
  const { stdout, stderr } = await onBothPerls(t, ['script.pl'], { ...options, files });
  assert.match(stdout, /done\n$/, stderr);
}

test('takes a command line, an environment and standard input', async (t) => {
  const files = { 'a/One.pm': 'sub one { 1 } 1', 'b/Two.pm': 'sub two { 2 } 1' };
  const code = 'print one(), two(), $ENV{WORD}, "@ARGV[0,1]", $0, <STDIN>, "@INC[0,1]"; warn "careful\n"';
  const options = { files, env: { PERL5LIB: 'b', WORD: 'é' }, input: Buffer.of(0xff, 0) };
  const { stdout } = await onBothPerls(t, ['-I', 'a', '-MOne', '-MTwo', '-e', code, 'x y', '-z'], options);
  assert.equal(stdout, '12\xc3\xa9x y -z-e\xff\0a b');
});

test('edits in place', async (t) => {
  const files = { 'a.txt': 'one\n' };
  const edit = ['-pi.old', '-e', 's/one/two/; END { @ARGV = glob "*"; undef $^I; print STDOUT <> }', 'a.txt'];
  assert.equal((await onBothPerls(t, edit, { files })).stdout, 'two\none\n');
});

test('reads a program from standard input', async (t) => {
  assert.equal((await onBothPerls(t, [], { input: 'print 6 * 7' })).stdout, '42');
});

for (const [code, status] of [
  ['END { print "end $?" } sub DESTROY { eval { die }; print "gone" } our $kept = bless []; exit 3', 3],
  ['END { print "end"; $? = 7 } BEGIN { exit 0 }', 7],
  ['BEGIN { print "early"; exit 0 }', 0],
  ['END { print "end" } BEGIN { $! = 0; die "stop\n" }', 255],
  ['die "plain"', 255],
  ['open my $file, "<", "absent" or die "cannot: $!"', 2],
  ['exit 44', 44],
]) {
  test(`ends with ${status} after: ${code.replace('\n', ' ')}`, async (t) => {
    assert.equal((await onBothPerls(t, ['-e', code])).status, status);
  });
}

test('works on real files and folders', (t) =>
  scriptOnBothPerls(
    t,
    String.raw`use Cwd qw(cwd getcwd abs_path); use File::Find; use File::Path qw(make_path remove_tree);
    use File::Copy; use FindBin;
    make_path 'a/b', "caf\xe9"; symlink 'a/b', 'link';
    open my $out, '>', 'a/b/f' or die; print {$out} 'abcdef'; close $out;
    open $out, '+<', 'a/b/f'; seek $out, 2, 0; syswrite $out, 'X'; truncate $out, 4; seek $out, 0, 0; print <$out>;
    open $out, '>>', 'a/b/f'; print {$out} 'z'; print tell $out; close $out;
    copy 'a/b/f', 'copy'; rename 'copy', 'moved'; link 'moved', 'hard'; utime 5, 7, 'moved';
    print +( stat 'hard' )[ 3, 7, 9 ], readlink 'link', -l 'link', glob '*';
    chdir 'link' or die; print getcwd, cwd, abs_path('..'), $FindBin::Bin;
    chdir '../..' or die; print getcwd;
    my @found; find sub { push @found, $File::Find::name }, '.'; print sort @found;
    print mkdir('a') || "$!", rmdir('a') || $!{ENOTEMPTY} > 0, chdir('none') || "$!";
    print map { $_ ? 1 : 0 } -e '', -d '', -d undef, opendir( my $none, '' ), chdir(''), -d '.';
    mkdir 'many'; mkdir "many/" . 'n' x 50 . $_ for 1 .. 300; opendir my $many, 'many'; print scalar( () = readdir $many );
    print remove_tree 'a', 'many';`,
  ));

test('sets and reports file permissions', (t) =>
  scriptOnBothPerls(
    t,
    `use Fcntl; use File::Temp;
    package Path { use overload '""' => sub { $_[0][0] } }
    sub mode { sprintf '%o', ( stat shift )[2] }
    umask 022; open my $out, '>', 'f'; print mode('f'), -x 'f' ? 1 : 0;
    print chmod( 0751, 'f', 'absent' ), "$!", mode('f'), -x 'f';
    print CORE::chmod( 0600, bless ['f'], 'Path' ), mode('f');
    print umask(0), umask; mkdir 'open', 0775;
    umask 027; sysopen $out, 'narrow', O_CREAT | O_WRONLY, 0646;
    print mode('open'), mode('narrow'), mode( File::Temp->new( DIR => '.' ) );`,
  ));

test('redirects and restores the standard streams', (t) =>
  scriptOnBothPerls(
    t,
    `open my $saved, '>&', STDOUT or die; open STDOUT, '>', 'log' or die; print 'logged';
    open STDOUT, '>&', $saved or die; close $saved;
    print scalar <STDIN>; open STDIN, '<', 'log' or die; print scalar <STDIN>;
    $| = 1; open STDERR, '>&STDOUT' or die; warn "merged\\n";`,
    { input: 'typed\n' },
  ));

test('has the core modules and language features that scripts commonly use', (t) =>
  scriptOnBothPerls(
    t,
    String.raw`no warnings; use builtin qw(trim ceil); use Scalar::Util qw(blessed looks_like_number weaken);
    use List::Util qw(sum first); use English; use lib 'lib'; use Mine; use Encode;
    BEGIN { *CORE::GLOBAL::unlink = sub { print 'spared', @_; 0 }; *CORE::GLOBAL::chmod = sub { 'mine' } }
    unlink 'lib/Mine.pm'; print chmod(0), CORE::unlink 'lib/Mine.pm';
    print trim(' a '), ceil(1.5), blessed( bless [] ), looks_like_number('1e3'), sum( 1 .. 4 ), first { $_ } 0, 5;
    'abc' =~ /(?<middle>b)/; print $PREMATCH, $+{middle}, $-[0], $PROGRAM_NAME, __LINE__, $INC[0], $INC{'Mine.pm'};
    eval { die { code => 4 } }; print $@->{code};
    { local $SIG{__WARN__} = sub { print 'caught', @_ }; warn 'x' }
    { local ( $/, $" ) = ( ':', '-' ); open my $in, '<', \'a:b'; my @parts = <$in>; print "@parts", $. }
    push @INC, sub { $_[1] eq 'Made.pm' ? \'sub made { 9 } 1;' : () }; require Made; print made();
    open my $wide, '>:encoding(UTF-16LE)', 'wide'; print {$wide} decode 'UTF-8', "\xc3\xa9"; close $wide; print -s 'wide';`,
    { files: { 'lib/Mine.pm': '1;' } },
  ));

test('calls through Modmake::Bridge work in both directions', async () => {
  const long = 'x'.repeat(200_000);
  const host = async (name, [value], perl) => [name, value.length, await perl.call('main::twice', [long])].map(String);
  const code = `use Modmake::Bridge; sub twice { $_[0] x 2 }
    my $reply = Modmake::Bridge::call( hello => 'y' x 300_000 ); print "@$reply[0, 1] ", length $reply->[2]`;
  assert.equal((await outcome(bundled, ['-e', code], { host })).stdout, 'hello 300000 400000');
});

test('a signal stops a program that would never end', async () => {
  const stop = new AbortController();
  const host = async () => stop.abort(new Error('enough')) ?? null;
  const args = ['-MModmake::Bridge', '-e', 'Modmake::Bridge::call("started"); 1 while 1'];
  await assert.rejects(bundled.run(args, { host, signal: stop.signal }), /enough/);
});

test('a folder that does not exist is an error', (t) =>
  assert.rejects(bundled.run(['-e1'], { cwd: join(scratch(t), 'none') }), { code: 'cannot-start' }));

for (const [code, expected] of [
  ['system { "git" } "git", "status" and die', /cannot start processes/],
  ['`git status` or die', /cannot start processes/],
  ['open my $pipe, "git status |" or die', /cannot start processes/],
  ['open my $pipe, "-|", "git", "status" or die', /cannot start processes/],
  ['exec "git status" or die', /cannot start processes/],
  ['fork', /cannot start processes/],
  ['use Pod::Man', /has no Pod::Man/],
  ['flock STDIN, 1', /has no flock function/],
]) {
  test(`says that a system perl is needed for: ${code}`, async () => {
    const { status, stderr } = await outcome(bundled, ['-e', code]);
    assert.notEqual(status, 0);
    assert.match(explainBundledFailure(stderr), expected);
    assert.match(explainBundledFailure(stderr), /needs a system perl/);
    if (code.includes('git')) assert.match(stderr, /git status`/);
  });
}

test('says nothing when a program survives a process that it could not start', async () => {
  const survivor = await outcome(bundled, ['-e', 'print `git describe` // "unknown"']);
  assert.deepEqual(survivor, { status: 0, stdout: 'unknown', stderr: '' });
});

test('does not blame the bundled perl for an ordinary failure', () => {
  assert.equal(explainBundledFailure('syntax error at Makefile.PL line 3.\n'), undefined);
});
