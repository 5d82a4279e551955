// Real code and POD for the inputs, from the library of the perl on PATH.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { succeed } from '../t/support/helpers.js';

export function perlConfig(key) {
  return succeed(['perl', '-MConfig', '-e', 'print $Config{$ARGV[0]}', key]).stdout;
}

let modules;

/** The bytes of each module that has documentation, in a fixed order. */
export function documentedModules() {
  if (modules) return modules;
  const library = perlConfig('privlibexp');
  const names = readdirSync(library, { recursive: true }).filter((name) => name.endsWith('.pm'));
  modules = names
    .sort()
    .map((name) => readFileSync(join(library, name)))
    .filter((bytes) => bytes.includes('\n=head1 '));
  if (modules.length === 0) throw new Error(`no documented modules in ${library}: install perl's full library`);
  return modules;
}
