// Loads the pieces of the bundled command with the bytecode that the build saved, so that Node need not parse them.
// biome-ignore-all lint/style/useNodejsImportProtocol: Node before 14.18 does not know the prefix.
const { closeSync, openSync, readFileSync, readSync, statSync } = require('fs');
const { Script } = require('vm');

const folder = `${__dirname.slice(0, -'/bin'.length)}/dist/cli`;
const loaded = new Map();

// Every piece is read into the same memory, because touching fresh pages costs more than the reading.
const scratch = Buffer.allocUnsafeSlow(1 << 20);

// V8 checks only its own version, and crashes on bytecode from another Node that has the same V8.
const thisNode = JSON.stringify([process.platform, process.arch, statSync(process.execPath).size, process.versions]);

function readBytes(path) {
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

/** A piece is its ASCII source, the Node that built it, and that Node's bytecode, with zero bytes between. */
function readPiece(path) {
  const bytes = readBytes(path);
  const sourceEnd = bytes.indexOf(0);
  const builderEnd = bytes.indexOf(0, sourceEnd + 1);
  const isOurs = bytes.latin1Slice(sourceEnd + 1, builderEnd) === thisNode;
  return { source: bytes.latin1Slice(0, sourceEnd), bytecode: isOurs ? bytes.subarray(builderEnd + 1) : undefined };
}

function formatPiece(source, bytecode) {
  return Buffer.concat([Buffer.from(`${source}\0${thisNode}\0`), bytecode]);
}

function isBuiltByThisNode() {
  return readPiece(`${folder}/main.piece`).bytecode !== undefined;
}

function loadPiece(name) {
  if (!loaded.has(name)) {
    const path = `${folder}/${name}`;
    const { source, bytecode } = readPiece(path);
    const script = compile(source, path, bytecode);
    const module = { exports: {} };
    const requireFromPiece = (id) => (id.startsWith('./') ? loadPiece(id.slice(2)) : require(id));
    script.runInThisContext()(module, module.exports, requireFromPiece, path, folder);
    loaded.set(name, module.exports);
  }
  return loaded.get(name);
}

module.exports = { compile, formatPiece, isBuiltByThisNode, loadPiece };
