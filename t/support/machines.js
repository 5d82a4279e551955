// XS releases for each builder, and the means to run a command as on another kind of machine.
import { tmpdir } from 'node:os';
import { metaJson } from './build-pl.js';
import { LOADS_XS, moduleText, xsText } from './distributions.js';
import { projectRoot } from './helpers.js';
import { ISOLATED } from './trees.js';

/**
 * What `makeMirror` takes, for an XS release whose `answer()` is a C expression. `builder` is `direct`, `make`,
 * `Module::Build` or `Module::Build::Tiny`. Without perl's optimiser, but with its debugging information.
 */
export function xsRelease(name, builder, { expression = '42', include = '', ...spec } = {}) {
  const files = { [`lib/${name}.pm`]: moduleText(name, '1.00', LOADS_XS) };
  const xs = xsText(name, expression, include);
  if (!builder.startsWith('Module::')) {
    const ownRule = builder === 'make' ? 'sub MY::postamble { qq{all ::\\n\\t\\@true\\n} }' : '';
    const before = `${ownRule}\n${spec.before ?? ''}`;
    const attributes = `OPTIMIZE => '-O0 -g', ${spec.attributes ?? ''}`;
    return { name, ...spec, before, attributes, files: { ...files, [`${name}.xs`]: xs } };
  }
  const properties = `module_name => '${name}', dist_abstract => 'x', config => { optimize => '-O0 -g' }`;
  const script = builder === 'Module::Build' ? `Module::Build->new(${properties})->create_build_script` : 'Build_PL()';
  const own = { 'Makefile.PL': null, 'Build.PL': `use ${builder};\n${script};\n`, 'META.json': metaJson({ name }) };
  return { name, ...spec, files: { ...files, ...own, [`lib/${name}.xs`]: xs } };
}

/** Starts a command with no network, after some lines of shell that may mount things. */
export function afterSetup(script) {
  return [...ISOLATED, 'sh', '-ec', `${script}\nexec "$@"`, 'sh'];
}

/** Lines for `afterSetup`: every usual temporary folder gets a mount option, but for `spared` and modmake itself. */
export function temporaryFoldersMounted(option, spared) {
  const bind = (folder) => `mount --rbind '${folder}' '${folder}'`;
  const restrict = (folder) => `${bind(folder)}; mount -o remount,bind,${option} '${folder}'`;
  return [...[projectRoot, ...spared].map(bind), ...[tmpdir(), '/tmp', '/var/tmp'].map(restrict)].join('\n');
}

/** For a Makefile.PL: compiles a program in TMPDIR, and sets `$runs` to 1 or 0. Like authors' probes, it never dies. */
export const PROBE = `use Config; use File::Temp 'tempdir';
my $dir = tempdir(CLEANUP => 1);
open my $c, '>', "$dir/probe.c"; print $c 'int main(void) { return 0; }'; close $c;
my $runs = system("$Config{cc} -o $dir/probe $dir/probe.c && $dir/probe") ? 0 : 1;`;

/** Starts a command as a user whom /etc/passwd does not know. */
export const AS_UNKNOWN_USER = ['unshare', '--map-user=54321', '--map-group=54321', '--net'];
