// perl/ runs under the target perl, which may be 5.16.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { filesBelow } from '../support/distributions.js';
import { projectRoot } from '../support/helpers.js';

/** Later syntax that a new perl accepts unasked, and so no other test would notice. Each has an example. */
const LATER_SYNTAX = [
  [/->(?:[@%$&]\*|\$#\*|[@%][[{])/, '$list->@*'],
  [/<<~|<<>>/, '<<~END'],
  [/(?<![\w$@%'"])%\$?\w+[[{]/, 'my %part = %whole{@keys}'],
  [/\bbuiltin::|\$\{\^LAST_SUCCESSFUL_PATTERN\}|@\{\^CAPTURE\}/, 'builtin::true'],
  [/\buse (?:v?5\.0?(?:1[7-9]|[2-9]\d)|feature|experimental)\b/, 'use v5.20'],
  [/\bfor(?:each)? my \(/, 'for my ($key, $value) (%hash) {}'],
];

test('perl/ has no syntax from after perl 5.16', () => {
  const folder = join(projectRoot, 'perl');
  const files = filesBelow(folder).filter((file) => !file.startsWith('bundled/'));
  assert.ok(files.length > 10);
  for (const [pattern, example] of LATER_SYNTAX) {
    assert.match(example, pattern);
    for (const file of files) assert.doesNotMatch(readFileSync(join(folder, file), 'utf8'), pattern, file);
  }
});
