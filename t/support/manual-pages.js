import { renderManualPage } from '../../src/pod/manual-page.ts';

export function render(source, options = {}) {
  const defaults = { path: 'lib/Foo.pm', section: '3', date: new Date(0), perlVersion: '5.36.0' };
  return renderManualPage(Buffer.from(source), { ...defaults, ...options });
}
