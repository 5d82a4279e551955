// This file and load-chunk.js must load on a Node that is too old, to say so.
const { isBuiltByThisNode, loadChunk } = require('./load-chunk.js');

function whyNotStart() {
  try {
    // The build has checked its own Node, so the usual run need not load semver to check it.
    return isBuiltByThisNode() ? undefined : require('../dist/check-node.cjs')();
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return `modmake has not been built\n  hint: run \`npm ci\` in ${require('node:path').dirname(__dirname)}`;
  }
}

/** For debugging in a checkout: tsx runs src/, and stack traces point at its lines. */
async function loadSource() {
  (await import('tsx/esm/api')).register();
  return import('../src/cli/main.ts');
}

module.exports = function launch(args) {
  const problem = whyNotStart();
  if (problem) {
    console.error(`error: ${problem}`);
    process.exitCode = 1;
    return;
  }
  const { MODMAKE_HELD_CA_CERTS: heldCertificates } = process.env;
  delete process.env.MODMAKE_HELD_CA_CERTS;
  if (heldCertificates) process.env.NODE_EXTRA_CA_CERTS = heldCertificates;
  // All output is written synchronously, and an orderly shutdown would only add 10 ms.
  const run = ({ main }) => main(args).then(() => process.exit());
  if (process.env.MODMAKE_FROM_SOURCE) loadSource().then(run);
  else run(loadChunk('./main.cjs'));
};
