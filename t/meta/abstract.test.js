import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { parseAbstract } from '../../src/makemaker/abstract.ts';
import { scratch, succeed } from '../support/helpers.js';

const STOCK = "print encode_json [ bless({ DISTNAME => 'Foo-Bar' }, 'MM')->parse_abstract('Bar.pm') ]";
const page = (text, before = '') => `package Foo::Bar;\n\n${before}=head1 NAME\n\n${text}\n\n=head1 MORE\n\nText\n`;
const abstractIn = (folder) => parseAbstract(new NodeFileSystem(), join(folder, 'Bar.pm'), 'Foo-Bar');

for (const [title, source, expected] of [
  ['one line', page('Foo::Bar - does C<things> '), 'does C<things> '],
  ['a paragraph', page('Foo::Bar.pm  --\tone\n  two'), 'one   two'],
  ['CRLF', page('Foo::Bar - one\ntwo').replaceAll('\n', '\r\n'), 'one two'],
  ['another module', page('Foo::Barn - no'), undefined],
  ['a line outside POD', '=pod\n\n=cut\nFoo::Bar - no\n', undefined],
  ['declared UTF-8', page('Foo::Bar - café ☺', '=encoding utf8\n\n'), 'café ☺'],
  ['undeclared UTF-8', page('Foo::Bar - café'), 'cafÃ©'],
  ['Latin-2', Buffer.from(page('Foo::Bar - \xb1', '=encoding iso-8859-2\n\n'), 'latin1'), 'ą'],
  ['an unknown encoding', Buffer.from(page('Foo::Bar - \xe9', '=encoding nonsense\n\n'), 'latin1'), 'é'],
]) {
  test(`the abstract is MakeMaker's: ${title}`, (t) => {
    const cwd = scratch(t, { 'Bar.pm': source });
    const [stock] = JSON.parse(succeed(['perl', '-MExtUtils::MakeMaker', '-MJSON::PP', '-e', STOCK], { cwd }).stdout);
    assert.deepEqual([abstractIn(cwd), stock ?? undefined], [expected, expected]);
  });
}

test('a byte-order mark does not hide the POD', (t) => {
  assert.equal(abstractIn(scratch(t, { 'Bar.pm': '\ufeff=head1 NAME\n\nFoo::Bar - found' })), 'found');
});
