// Loads the pieces of the bundled command with the bytecode that the build saved, so that Node need not parse them.
// biome-ignore-all lint/style/useNodejsImportProtocol: Node before 14.18 does not know the prefix.
const { closeSync, openSync, readFileSync, readSync, statSync } = require('fs');
const { Script } = require('vm');

const folder = `${__dirname.slice(0, -'/bin'.length)}/dist/cli`;
const volumes = [];

// Every volume is read into the same memory, because touching fresh pages costs more than the reading.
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
  return new Script(source, { filename, cachedData });
}

/**
 * A volume is its ASCII source, the Node that built it, and that Node's bytecode, with zero bytes between.
 * The source is a list of pieces, each a function that fills in a module.
 */
function formatVolume(source, bytecode) {
  return Buffer.concat([Buffer.from(`${source}\0${thisNode}\0`), bytecode]);
}

function readVolume(number) {
  const path = `${folder}/${number}.volume`;
  const bytes = readBytes(path);
  const sourceEnd = bytes.indexOf(0);
  const builderEnd = bytes.indexOf(0, sourceEnd + 1);
  const isOurs = bytes.latin1Slice(sourceEnd + 1, builderEnd) === thisNode;
  return {
    path,
    source: bytes.latin1Slice(0, sourceEnd),
    bytecode: isOurs ? bytes.subarray(builderEnd + 1) : undefined,
  };
}

function isBuiltByThisNode() {
  return readVolume(0).bytecode !== undefined;
}

function loadPiece(number, index) {
  if (!volumes[number]) {
    const { path, source, bytecode } = readVolume(number);
    volumes[number] = { path, pieces: compile(source, path, bytecode).runInThisContext(), modules: [] };
  }
  const { path, pieces, modules } = volumes[number];
  if (!modules[index]) {
    const module = { exports: {} };
    pieces[index](module, module.exports, require, loadPiece, path, folder);
    modules[index] = module;
  }
  return modules[index].exports;
}

module.exports = { compile, formatVolume, isBuiltByThisNode, loadMain: () => loadPiece(0, 0) };
