// scripts/bundle.js makes dist/check-node.cjs of this, in syntax that a very old Node can read.
const satisfies = require('semver/functions/satisfies');
const { engines } = require('../package.json');

/** The error message, if `engines` does not allow this Node. */
module.exports = function nodeVersionError() {
  if (satisfies(process.version, engines.node, { includePrerelease: true })) return undefined;
  return `modmake needs Node ${engines.node}, and ${process.execPath} is ${process.version}
  hint: install a newer Node; if it is not the first on PATH, name it in MODMAKE_NODE`;
};
