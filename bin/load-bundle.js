// Loads the pieces of the bundled command with the bytecode that the build saved, so that Node need not parse them.
const { closeSync, openSync, readFileSync, readSync } = require('node:fs');
const { Script } = require('node:vm');

const folder = `${__dirname.slice(0, -'/bin'.length)}/dist/cli`;
const loaded = new Map();

// Every piece is read into the same memory, because touching fresh pages costs more than the reading.
const scratch = Buffer.allocUnsafeSlow(1 << 20);

function readPiece(path) {
  const descriptor = openSync(path, 'r');
  let length = 0;
  for (let count = 1; count > 0 && length < scratch.length; length += count) {
    count = readSync(descriptor, scratch, length, scratch.length - length, length);
  }
  closeSync(descriptor);
  return length < scratch.length ? scratch.subarray(0, length) : readFileSync(path);
}

function compile(source, filename, cachedData) {
  const wrapped = `(function (module, exports, require, __filename, __dirname) {${source}\n})`;
  return new Script(wrapped, { filename, cachedData });
}

/** A piece is its ASCII source, a zero byte, and its bytecode. V8 sets aside bytecode from another version of Node. */
function loadPiece(name) {
  if (!loaded.has(name)) {
    const path = `${folder}/${name}`;
    const bytes = readPiece(path);
    const sourceEnd = bytes.indexOf(0);
    const script = compile(bytes.latin1Slice(0, sourceEnd), path, bytes.subarray(sourceEnd + 1));
    const module = { exports: {} };
    const requireFromPiece = (id) => (id.startsWith('./') ? loadPiece(id.slice(2)) : require(id));
    script.runInThisContext()(module, module.exports, requireFromPiece, path, folder);
    // Plain properties are quicker to call through than the getters that the bundler writes.
    loaded.set(name, { __esModule: true, ...module.exports });
  }
  return loaded.get(name);
}

module.exports = { compile, loadPiece };
