import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { CORE } from '../installed/core.ts';
import { Installed, type InstalledFileType } from '../installed/installed.ts';
import { BUILT_IN_PREFIX } from '../perl/bundled/wasm-layout.ts';
import type { PerlTarget } from '../perl/interpreter.ts';
import { asHash, asList, asText, isHash, isTrue, type PerlValue } from '../perl/values.ts';
import { ModmakeError } from '../support/errors.ts';
import { perlLibrary } from '../support/package.ts';
import { textValues, withEntries } from './packlist-shim.ts';
import type { PerlShim } from './shim.ts';

function isBundledPerlFolder(folder: string): boolean {
  return [BUILT_IN_PREFIX, perlLibrary].some((own) => `${folder}/`.startsWith(`${own}/`));
}

/** Serves perl/bundled/ExtUtils/Installed.pm. The program's own `@INC` is searched, and then the target's. */
export function createInstalledShim(fs: FileSystem, findTarget: () => Promise<PerlTarget>): PerlShim {
  const instances: Installed[] = [];

  function instance(number: PerlValue | undefined): Installed {
    const installed = instances[Number(number ?? Number.NaN)];
    if (!installed) throw new ModmakeError('bad-call', 'not an object made by ExtUtils::Installed->new');
    return installed;
  }

  function paths(method: 'files' | 'directories' | 'directoryTree'): PerlShim[string] {
    return (_cwd, [number, module, entries, type, under]) => {
      const installed = instance(number);
      if (isHash(entries)) withEntries(installed.packlist(asText(module)), entries);
      return installed[method](asText(module), (asText(type) || 'all') as InstalledFileType, ...asList(under));
    };
  }

  return {
    async new(cwd, [given, programInc]) {
      const { config_override: config, inc_override: inc, extra_libs: extraLibs, skip_cwd: skipCwd } = asHash(given);
      const folders = (names: readonly string[]) =>
        names.filter((name) => !(isTrue(skipCwd) && name === '.')).map((name) => resolve(cwd, name));
      const ownInc = asList(programInc).filter((folder) => !isBundledPerlFolder(folder));
      const installed = new Installed({
        fs,
        configOverride: config ? textValues(config) : (await findTarget()).config,
        incOverride: folders(inc ? asList(inc) : [...ownInc, ...(await findTarget()).inc]),
        extraLibs: folders(asList(extraLibs)),
      });
      // Stock ExtUtils::Installed scans in `new`, and programs that then change the disk rely on that.
      installed.modules();
      return String(instances.push(installed) - 1);
    },
    modules: (_cwd, [number]) => instance(number).modules(),
    files: paths('files'),
    directories: paths('directories'),
    directory_tree: paths('directoryTree'),
    packlist_file: (_cwd, [number, module]) => instance(number).packlist(asText(module)).packlistFile() ?? null,
    async version(_cwd, [number, module]) {
      const installed = instance(number);
      const name = asText(module);
      const hasFile = name === CORE || installed.versionFile(name) !== undefined;
      return hasFile ? ((await installed.version(name)) ?? 'undef') : '';
    },
  };
}
