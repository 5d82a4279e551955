// Builds dist/ for npm. When npm installs from git with --global, it puts the build's tools into the global
// folder or nowhere, so they are fetched here if they are absent.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

/** How the outer npm was told where and what to install. Its registry, proxy and cache still count. */
const PLACEMENT = /^npm_config_(global|location|(global_|local_)?prefix|install_links|omit|only|production|dry_run)$/i;

const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !PLACEMENT.test(name)));

function npm(...args) {
  const { status, error } = spawnSync('npm', args, { env, stdio: ['ignore', 2, 2] });
  if (error) console.error(`error: cannot run npm: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

if (!['esbuild', 'rollup', 'typescript'].every((tool) => existsSync(`node_modules/${tool}/package.json`))) {
  npm('install', '--no-global', '--include=dev', '--no-save', '--ignore-scripts', '--no-audit', '--no-fund');
}
npm('run', 'build');
