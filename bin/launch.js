// This file and load-chunk.js must load on a Node that is too old, to say so.
const { isBuiltByThisNode, loadChunk } = require('./load-chunk.js');

function whyNotStart() {
  try {
    // The build has checked its own Node, which spares the usual run the time.
    return isBuiltByThisNode() ? undefined : require('../dist/check-node.cjs')();
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    return `modmake has not been built\n  hint: run \`npm ci\` in ${require('node:path').dirname(__dirname)}`;
  }
}

module.exports = function launch(args) {
  const complaint = whyNotStart();
  if (complaint) {
    console.error(`error: ${complaint}`);
    process.exitCode = 1;
    return;
  }
  const { MODMAKE_HELD_CA_CERTS: heldCertificates } = process.env;
  delete process.env.MODMAKE_HELD_CA_CERTS;
  if (heldCertificates) process.env.NODE_EXTRA_CA_CERTS = heldCertificates;
  // All output is written synchronously, and an orderly shutdown would only add 10 ms.
  loadChunk('./main.cjs')
    .main(args)
    .then(() => process.exit());
};
