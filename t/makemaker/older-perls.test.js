import assert from 'node:assert/strict';
import { test } from 'node:test';
import { onBothBackEnds, XS } from '../support/distributions.js';

const AS_PERL_5_18 = "use Config; BEGIN { (tied %Config)->{version} = '5.18.4' }";
const files = { ...XS, 'Makefile.PL': `${AS_PERL_5_18}\n${XS['Makefile.PL']}` };

onBothBackEnds(test, 'before perl 5.20, an empty .bs file is installed', files, (dist) => {
  dist.install();
  assert.equal(dist.installed().filter((path) => path.endsWith('/auto/Foo/Bar/Bar.bs')).length, 1);
});
