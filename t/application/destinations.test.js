import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { application, contentsBelow } from '../support/application.js';
import { needs, succeed, writeFiles } from '../support/helpers.js';

const MODULE_BUILD = needs('libmodule-build-perl', ['perl', '-MModule::Build', '-e1']);

/** A sync counts only perl's core as installed, so the system's Module::Build is offered as a release. */
function moduleBuild() {
  const main = succeed(['perl', '-MModule::Build', '-e', 'print $INC{"Module/Build.pm"}']).stdout;
  const parts = Object.entries(contentsBelow(main.replace(/\.pm$/, ''))).filter(([name]) =>
    /^(\w+|Platform\/Unix)\.pm$/.test(name),
  );
  const files = Object.fromEntries(parts.map(([name, text]) => [`lib/Module/Build/${name}`, text]));
  return { name: 'Module::Build', version: '0.4300', files: { ...files, 'lib/Module/Build.pm': readFileSync(main) } };
}

function withBuildPl(name, more = '') {
  const script = `use Module::Build; my $build = Module::Build->new(module_name => '${name}', dist_abstract => 'x', ${more});
    open my $out, '>', 'lib/${name}/flavour' or die; print $out $build->args('flavour'); close $out;
    $build->add_build_element('txt'); rename 'lib/${name}/flavour', 'lib/${name}/flavour.txt'; $build->create_build_script;`;
  return { name, files: { 'Makefile.PL': null, 'Build.PL': script, [`lib/${name}/flavour`]: '' } };
}

test(
  'a sync ignores the destinations in .modulebuildrc and PERL_*_OPT, but not their other options',
  MODULE_BUILD,
  (t) => {
    const app = application(t, "requires 'Built';\nrequires 'Made';\n", [
      moduleBuild(),
      withBuildPl('Built'),
      { name: 'Made' },
    ]);
    const away = join(app.top, 'away');
    const rc = `* --destdir ${away} # staged\nBuild_PL --flavour 'hot tea'\n  install_base=${away}\ninstall --install_path lib=${away}\n`;
    const env = {
      HOME: writeFiles(join(app.top, 'home'), { '.modulebuildrc': rc }),
      PERL_MM_OPT: `LIB=${away} INSTALLSITELIB=${away}`,
      PERL_MB_OPT: `--install_path arch=${away}`,
    };
    app.modmake(['sync'], { env });
    assert.deepEqual(
      [app.has('local/lib/perl5/Built.pm'), app.has('local/lib/perl5/Made.pm'), existsSync(away)],
      [true, true, false],
    );
    assert.equal(app.read('local/lib/perl5/Built/flavour.txt'), 'hot tea');
  },
);

test('a release that names a folder outside the library is refused', MODULE_BUILD, (t) => {
  const app = application(t, '', [moduleBuild()]);
  const away = join(app.top, 'away');
  app.mirror.add(withBuildPl('Built', `install_path => { lib => '${away}' }`), {
    name: 'Made',
    attributes: `INSTALLSITESCRIPT => '${away}', EXE_FILES => ['tool']`,
    files: { tool: '' },
  });
  for (const name of ['Built', 'Made']) {
    const { status, stderr } = app.attempt(['add', name]);
    assert.match(stderr, /would install into .*away, which is outside .*local; nothing was changed/);
    assert.deepEqual([status, existsSync(away), app.contents()], [1, false, { cpanfile: '' }]);
  }
});
