// Lists the modules installed in a library folder. Run it with `npx tsx inventory.ts DIR`.
import { existsSync, readdirSync } from 'node:fs';
import { Installed } from 'modmake';

const [library] = process.argv.slice(2);
if (!library) {
  console.error('usage: inventory.ts LIBRARY-FOLDER');
  process.exit(2);
}

// A module with compiled parts lies in an architecture's folder, and only there is its version found.
const folders = readdirSync(library).map((name) => `${library}/${name}`);
const architectures = folders.filter((folder) => existsSync(`${folder}/auto`));
const installed = new Installed({ incOverride: [...architectures, library] });
for (const module of installed.modules().filter((name) => name !== 'Perl')) {
  const version = (await installed.version(module)) ?? '?';
  const files = installed.files(module);
  const missing = installed.validate(module);
  console.log(`${module} ${version}: ${files.length} files, ${missing.length} missing.`);
}
