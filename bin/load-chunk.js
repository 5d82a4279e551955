// Loads the chunks of the bundled command with the bytecode that the build saved, so that Node need not parse them.
// biome-ignore-all lint/style/useNodejsImportProtocol: Node before 14.18 does not know the prefix.
const { readFileSync, statSync } = require('fs');
const { dirname, join } = require('path');
const { Script } = require('vm');

const folder = join(dirname(__dirname), 'dist', 'cli');
const modules = new Map();

// V8 checks only its own version, and crashes on bytecode from another Node that has the same V8.
const thisNode = JSON.stringify([process.platform, process.arch, statSync(process.execPath).size, process.versions]);

let usesBytecode;

function isBuiltByThisNode() {
  if (usesBytecode === undefined) usesBytecode = readFileSync(join(folder, 'node.json'), 'utf8') === thisNode;
  return usesBytecode;
}

/** Compiles a CommonJS file to a function, as Node does. */
function compile(filename, cachedData) {
  const source = readFileSync(filename, 'utf8');
  return new Script(`(function (module, exports, require, __filename, __dirname) {${source}\n})`, {
    filename,
    cachedData,
  });
}

/** The `require` that chunks get. They name each other as `./NAME.cjs`. */
function loadChunk(name) {
  if (!name.startsWith('./')) return require(name);
  if (!modules.has(name)) {
    const [path, module] = [`${folder}/${name.slice(2)}`, { exports: {} }];
    const bytecode = isBuiltByThisNode() ? readFileSync(`${path}.bytecode`) : undefined;
    compile(path, bytecode).runInThisContext()(module, module.exports, loadChunk, path, folder);
    modules.set(name, module.exports);
  }
  return modules.get(name);
}

module.exports = { compile, isBuiltByThisNode, loadChunk, thisNode };
