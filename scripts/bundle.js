// Bundles the command, the worker threads and the library into dist/.
import { existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { build } from 'esbuild';

const shared = { bundle: true, platform: 'node', target: 'node20', write: false, logLevel: 'warning' };

// CommonJS starts faster than ES modules do.
const commonJs = {
  ...shared,
  format: 'cjs',
  external: ['@6over3/zeroperl-ts'],
  define: { 'import.meta.filename': '__filename', 'import.meta.dirname': '__dirname' },
  supported: { 'dynamic-import': false },
};

async function emit(options) {
  const { outputFiles } = await build(options);
  for (const { path, contents } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    const temporary = `${path}.${process.pid}`;
    writeFileSync(temporary, contents);
    renameSync(temporary, path);
  }
}

const workers = readdirSync('src', { recursive: true }).filter((path) => path.endsWith('.worker.ts'));

await Promise.all([
  emit({ ...commonJs, entryPoints: ['src/cli/main.ts'], outfile: 'dist/cli/modmake.cjs' }),
  ...workers.map((path) =>
    emit({
      ...commonJs,
      entryPoints: [join('src', path)],
      outfile: `dist/workers/${basename(path, '.worker.ts')}.cjs`,
    }),
  ),
  existsSync('src/index.ts') &&
    emit({
      ...shared,
      format: 'esm',
      packages: 'external',
      entryPoints: ['src/index.ts'],
      outfile: 'dist/lib/index.js',
    }),
]);
