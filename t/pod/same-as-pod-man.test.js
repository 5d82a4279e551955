import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { needsGroff, shownLines } from '../support/groff.js';
import { scratch, succeed } from '../support/helpers.js';
import { render } from '../support/manual-pages.js';

const latin1 = (text) => Buffer.from(text, 'latin1');
const pod = (...paragraphs) => `=head1 TITLE\n\n${paragraphs.join('\n\n')}\n`;

const SOURCES = {
  headings: pod('=head2 Two C<x> "q"', '=head3 Three', 'text', '=head4 Four', '=head1\nOn the next line', 'text'),
  'POD among code': 'my $x;\n=head1 A\n\none\n=cut\nsub f {\n=1;\n}\n=pod\n\ntwo\n\n=cut\n__END__\n',
  codes: pod('B<b I<bi>> F<f> C<$a-E<gt>b> C<< $a->b >> C<<< a >> b >>> C<<x>> S<a b> X<index> AZ<><b>'),
  entities: pod('E<65>E<0x42>E<0103> E<eacute> E<Alpha> E<x263A> E<sol>E<verbar>E<lchevron>E<amp>'),
  links: pod(
    'L<A::B> L<A/sec> L</sec> L<A/"a b"> L<"a b"> L<Old Style> L<text|A/sec> L<ls(1)> L<ls(1)/OPTIONS> L<A/C<f>>',
    'L<scheme://a/b> L<text|scheme://a/b> L<scheme://a|scheme://a> L<C<scheme://a>|scheme://a> L<aE<sol>b|c>',
    'L<< A/$x->y >> L<< $x->y|A >> L<mailto:aE<64>b>',
  ),
  verbatim: pod("  a\tb\n\tc\nd\n\n\n  .e\n'f \\n -g `h`", 'text'),
  lists: pod(
    ...['=over 2', '=item *', 'one', 'more', '=item * two', '=over', '=item 1.', 'first', '=item 2', '  code', '=back'],
    ...['after', '=back', '=over', '=item a', '=item b', 'both', '=back', '=over 8', 'quoted', '=back', 'end'],
  ),
  regions: pod(
    ...['=begin html', '=head1 Hidden', '=end html', '=begin man', '.B raw', '=end man', '=for :man B<parsed>'],
    ...['=for !html shown', '=for !man hidden', '=for comment\nhidden', '=begin :html,roff', 'I<x>', '=end :html,roff'],
  ),
  'faulty lists': pod(
    ...['=item stray', '=item 2', '=item *', '=head2 Early', '=back', '=over x', '=item 1', '=item 3', '=item word'],
    ...['=back now', '=over 0', '=item *', '=item 1', '=back', '=over', 'text', '=item a', '=item b', '=over'],
  ),
  'faulty codes': pod('Q<a R<b>> E<> E<nope> E<B<x>> Z<z> L<> L</> L< a> L<a/b|c> L<aL<b>> L<A/E<no>>', 'B<a C<< b'),
  'a code that ends the document': pod('C<< '),
  'faulty commands': `${pod('=nope', '=pod\nmore', '=begin', '=for', '=end x', '=begin :man', '=end y', '=end')}=cut\n=cut\n`,
  '#line': 'code\n#line 70 "other"\n=head1 A\n\n=nope\n',
  'declared encodings': pod(
    '=encoding utf8',
    'naïve 日本語',
    '=encoding UTF-8',
    'x',
    '=encoding latin1',
    '=encoding a b',
  ),
  'Latin-1': latin1(pod('=encoding ISO8859-1', 'caf\xe9 \x8a')),
  'KOI8-R': latin1(pod('=encoding koi8-r', '\xcd\xc9\xd2')),
  'Shift JIS': latin1(pod('=encoding shiftjis', '\x93\xfa\x96\x7b \x95\x5c')),
  'undeclared UTF-8': pod('a naïve guess'),
  'undeclared Windows-1252': latin1(pod('\x8akoda caf\xe9')),
  'undeclared UTF-8 that mixes scripts': pod('peace мир'),
  'other bytes in code': latin1(`# caf\xe9\n${pod('text')}`),
};

const PRINT_MODULES = 'require $_ and print "$INC{$_}\\n" for @ARGV';
const POD_MAN = 'Pod::Man->new(utf8 => 1, name => "Foo")->parse_from_file($_, "$_.man") for @ARGV';

/** Each line's indentation, letters and digits: only typography is left out. */
function outline(page) {
  return shownLines(page).map((line) => /^ */.exec(line)[0] + line.replace(/[^\p{L}\p{N}]/gu, ''));
}

test('pages read as those of Pod::Man do', needsGroff, async (t) => {
  const modules = ['File/Find.pm', 'Benchmark.pm', 'Test/More.pm', 'Text/Balanced.pm'];
  const paths = succeed(['perl', '-e', PRINT_MODULES, ...modules]).stdout.split('\n');
  const cases = [...Object.entries(SOURCES), ...modules.map((name, index) => [name, readFileSync(paths[index])])];
  const folder = scratch(t, Object.fromEntries(cases.map(([, source], index) => [`p${index}`, source])));
  succeed(['perl', '-MPod::Man', '-e', POD_MAN, ...cases.map((_, index) => `p${index}`)], { cwd: folder });
  for (const [index, [name, source]] of cases.entries()) {
    await t.test(name, () => {
      const expected = outline(readFileSync(join(folder, `p${index}.man`)));
      assert.ok(expected.length > 1);
      assert.deepEqual(outline(render(source).page), expected);
    });
  }
});
