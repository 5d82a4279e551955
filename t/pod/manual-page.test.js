import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { pageDate, renderManualPage } from '../../src/pod/manual-page.ts';
import { needsGroff, shownLines } from '../support/groff.js';
import { modmake, scratch } from '../support/helpers.js';
import { render } from '../support/manual-pages.js';

const body = (source) => render(source).page.split('\n.nh\n')[1];
const titleLine = (page) => /^\.TH .*/m.exec(page)[0];
const SAMPLE = '=encoding utf8\n\n=head1 NAME\n\nFoo - naïve\n\n=head1 USE\n\n  code\n\n  more\n\nText.\n';

test('the title comes from the path', () => {
  for (const [path, section, name] of [
    ['lib/Foo/Bar.pm', '3pm', 'Foo::Bar'],
    ['Bar.pod', '3', 'Bar'],
    ['blib/lib/Foo.pm', '3', 'Foo'],
    ['/usr/lib/perl5/site_perl/5.36.0/Foo/Bar.pm', '3', 'Foo::Bar'],
    ['bin/my-tool.pl', '1', 'MY\\-TOOL'],
  ]) {
    assert.equal(
      titleLine(render('=pod\n', { path, section }).page),
      `.TH "${name}" "${section}" "1970-01-01" "perl v5.36.0" "User Contributed Perl Documentation"`,
    );
  }
});

test('the page is empty only when there is no POD', () => {
  assert.deepEqual(render('my $x\n= 1;\n=head1-like\n'), { page: '', problems: [] });
  assert.equal(body('=pod\n\n=cut\n'), '');
});

test('a valid SOURCE_DATE_EPOCH wins over the modification time', () => {
  const dates = ['1700000000', '0', '', 'soon', '9'.repeat(20), undefined].map((SOURCE_DATE_EPOCH) =>
    pageDate(5, { SOURCE_DATE_EPOCH }).getTime(),
  );
  assert.deepEqual(dates, [1_700_000_000_000, 0, 5, 5, 5, 5]);
});

test('line ends, byte-order marks and UTF-16 make no difference', () => {
  const utf16 = Buffer.from(`\ufeff${SAMPLE}`, 'utf16le');
  const lineEnds = ['\r\n', '\r'].map((end) => SAMPLE.replaceAll('\n', end));
  for (const source of [...lineEnds, SAMPLE.trimEnd(), `\ufeff${SAMPLE}`, utf16, Buffer.from(utf16).swap16()]) {
    assert.deepEqual(render(source), render(SAMPLE));
  }
});

test('fonts nest', () => {
  assert.equal(body('=pod\n\nx B<b I<i> b> go() ls(1)'), 'x \\fBb \\f(BIi\\fB b\\fR \\fBgo()\\fR \\fBls\\fR(1)\n');
});

test('the NAME section has no fonts', () => {
  assert.equal(body('=head1 NAME\n\nB<Foo> - C<f> g()'), '.SH "NAME"\nFoo \\- "f" g()\n');
});

test('problems are listed by line', () => {
  assert.deepEqual(render('code\n\n=over\n\n=item B<a\n\n=encoding klingon\n').problems, [
    { line: 3, message: '=over without closing =back' },
    { line: 5, message: 'Unterminated B<...> sequence' },
    { line: 7, message: 'The encoding "klingon" is not supported, so the text is read as Latin-1' },
  ]);
});

test('bytes that do not fit the encoding are a warning, which the page leaves out', () => {
  const { page, problems } = render(Buffer.from(SAMPLE, 'latin1'));
  assert.deepEqual(problems, [{ line: 5, message: 'Some bytes are not valid utf8: check the =encoding line' }]);
  assert.doesNotMatch(page, /POD ERRORS/);
  assert.deepEqual(render(`${SAMPLE}\ufffd`).problems, []);
});

test('text that Pod::Man 4 loses is shown', needsGroff, () => {
  const source = '=head1 A\n\n=head4 .dot\n\n=head5 five\n\nL<t|a:b\\mc> \\f()\n\n=over\n\n=item * 0\n\n=back\n';
  assert.deepEqual(
    shownLines(render(source).page).map((line) => line.trim().replace(/ +/g, ' ')),
    ['A', '.dot', 'five', 't <a:b\\mc> \\f()', '• 0'],
  );
});

test('text never becomes a roff request or escape', () => {
  const starts = ['\n', '\n\n', '\n\n ', '\n\n=head1 ', '\n\n=head4 ', '\n\n=over\n\n=item ', 'E<10>', 'E<13>', 'E<0>'];
  const pieces = fc.constantFrom(
    ...starts,
    '.so x',
    "'so x",
    '\\',
    '\\n',
    '"',
    'B<',
    'C<',
    'S<',
    'L<t|a:',
    'X<',
    '>',
    ' ',
  );
  const property = fc.property(fc.array(pieces, { maxLength: 25 }), (parts) => {
    const text = parts.join('');
    const page = render(`=pod\n\nx${text}`, { name: text }).page;
    const lines = page.slice(page.indexOf('\n.TH ') + 1).split('\n');
    for (const line of lines) {
      assert.doesNotMatch(line.replace(/^(?:\\f\(?[A-Z]+|\p{Cc})+/u, ''), /^[.'](?!if n |nh$|[A-Z][A-Za-z]\b)/);
      assert.doesNotMatch(line.replace(/\\(?:[-e&~`]|f[RIB]|f\(..|\*\((?:Aq|Cq)|\((?:dq|bu))/g, ''), /\\/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test('nesting past the limit is reported, and still gives a page', () => {
  for (const opener of ['B<', 'Q<', 'E<', '\n\n=over', '\n\n=begin :man']) {
    const { page, problems } = render(`=head1 A\n\nkept ${opener.repeat(20_000)}`);
    assert.match(page, /kept/);
    assert.ok(problems.some(({ message }) => message.includes('more than 200 deep')));
  }
});

function pod2manIn(t) {
  const cwd = scratch(t, { 'lib/A/B.pm': '=head1 NAME\n\nB<x\n', 'plain.pl': '1;\n' });
  const pod2man = (args, input) => modmake(['pod2man', ...args], { cwd, input, env: { SOURCE_DATE_EPOCH: '86400' } });
  return { cwd, pod2man };
}

test('pod2man prints the page, and its problems to standard error', (t) => {
  const { pod2man } = pod2manIn(t);
  const printed = pod2man(['lib/A/B.pm']);
  assert.equal(printed.status, 0);
  assert.match(titleLine(printed.stdout), /^\.TH "A::B" "3" "1970-01-02" "perl v5\.\d+\.\d+"/);
  assert.equal(printed.stderr, 'warning: lib/A/B.pm:3: Unterminated B<...> sequence\n');
  assert.equal(pod2man(['--strict', 'lib/A/B.pm']).status, 1);
});

test('pod2man reads standard input, and takes the title line and output file from options', (t) => {
  const { cwd, pod2man } = pod2manIn(t);
  pod2man(['-', '-s', '7', '-n', 'N', '-r', 'R', '-c', 'C', '-o', 'n.7'], SAMPLE);
  assert.equal(titleLine(readFileSync(join(cwd, 'n.7'), 'utf8')), '.TH "N" "7" "1970-01-02" "R" "C"');
});

test('pod2man fails on a file with no POD, a missing file or a folder', (t) => {
  const { pod2man } = pod2manIn(t);
  for (const [file, message] of [
    ['plain.pl', /no POD/],
    ['missing', /no such file/],
    ['lib', /a folder/],
  ]) {
    const { status, stderr } = pod2man([file]);
    assert.equal(status, 1);
    assert.match(stderr, message);
  }
});

test('an address with a hyphen is printed once, for an old perl too', () => {
  const options = { path: 'A.pm', section: '3', date: new Date(0), perlVersion: '5.16.3' };
  const { page } = renderManualPage(Buffer.from('=pod\n\nL<http://example.org/a-b>\n'), options);
  assert.equal(page.match(/example/g).length, 1);
});
