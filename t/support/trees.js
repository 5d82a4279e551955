// Made-up distributions and installed trees, for the tests of installing and of the inventory.
import { spawnSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { describe } from 'node:test';
import { removeTree } from '../../src/fs/files.ts';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { installTrees } from '../../src/install/install.ts';
import { uninstall } from '../../src/install/uninstall.ts';
import { fromBytes } from '../../src/support/bytes.ts';
import { scratch } from './helpers.js';

export const ARCHNAME = 'x86_64-linux-test';

/** An INSTALL_BASE at `top/base`, and the means to install into it. */
export class Site {
  notices = [];

  constructor(fs, top, { archname = ARCHNAME, version = '5.36.0', name = 'base' } = {}) {
    this.fs = fs;
    this.top = top;
    this.base = join(top, name);
    this.lib = join(this.base, 'lib/perl5');
    this.arch = join(this.lib, archname);
    this.perl = { version, archname, inc: [this.arch, this.lib] };
    this.target = { config: { version, archname }, inc: this.perl.inc };
    this.onNotice = (notice) => this.notices.push(notice.message);
    fs.makeDirectory(top);
  }

  write(path, content, mode) {
    this.fs.makeDirectory(dirname(path));
    if (this.fs.lstat(path)) this.fs.removeFile(path);
    this.fs.writeFile(path, content, mode);
  }

  read(path) {
    return fromBytes(this.fs.readFile(path));
  }

  packlist(module) {
    return join(this.arch, 'auto', ...module.split('::'), '.packlist');
  }

  /** Writes a blib of `{ 'lib/Foo.pm': content }`, and gives the request that installs it. */
  request(module, files, { folder = module, ...extra } = {}) {
    const blib = join(this.top, 'build', folder, 'blib');
    removeTree(this.fs, blib);
    for (const [name, content] of Object.entries(files)) {
      this.write(join(blib, name), content, name.startsWith('script/') ? 0o755 : 0o644);
    }
    const folders = { lib: this.lib, arch: this.arch, script: `${this.base}/bin`, man3: `${this.base}/man/man3` };
    return {
      module,
      perl: this.perl,
      trees: Object.entries(folders).map(([role, to]) => ({ role, from: join(blib, role), to })),
      packlist: this.packlist(module),
      perllocal: {
        file: `${this.arch}/perllocal.pod`,
        kind: 'Module',
        name: module,
        fields: [['LINKTYPE', 'dynamic']],
      },
      env: { SOURCE_DATE_EPOCH: '1700000000' },
      fs: this.fs,
      onNotice: this.onNotice,
      ...extra,
    };
  }

  install(module, files, extra) {
    return installTrees(this.request(module, files, extra));
  }

  /** What another installer leaves: files below the base, and a packlist. */
  plant(module, files) {
    const paths = Object.keys(files).map((name) => join(this.base, name));
    for (const [name, content] of Object.entries(files)) this.write(join(this.base, name), content);
    this.write(this.packlist(module), paths.map((path) => `${path}\n`).join(''));
  }

  options(extra) {
    return { fs: this.fs, libs: [this.base], target: this.target, onNotice: this.onNotice, ...extra };
  }

  uninstall(names, extra) {
    return uninstall([names].flat(), this.options(extra));
  }

  snapshot() {
    return snapshot(this.fs, this.base);
  }

  /** The distributions' own files, below the base. */
  files() {
    return Object.keys(this.snapshot()).filter((name) => !/\/$|\.modmake\/|\.packlist$|perllocal\.pod$/.test(name));
  }
}

/** Every folder, and the mode and content of every file. The one date that a record holds is left out. */
export function snapshot(fs, top, prefix = '', found = {}) {
  if (!fs.lstat(top)) return found;
  for (const { name, kind } of fs.readDirectory(top).sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const path = `${top}/${name}`;
    if (kind === 'directory') {
      found[`${prefix}${name}/`] = 'folder';
      snapshot(fs, path, `${prefix}${name}/`, found);
    } else if (kind === 'file') {
      const content = fromBytes(fs.readFile(path)).replace(/"mtimeMs": \d+/, '');
      found[prefix + name] = `${fs.lstat(path).mode.toString(8)} ${content}`;
    } else {
      found[prefix + name] = kind === 'symlink' ? `-> ${fs.readLink(path)}` : kind;
    }
  }
  return found;
}

export function siteThatIgnoresCase() {
  return new Site(new MemoryFileSystem({}, { ignoreCase: true }), '/work');
}

/** Defines a suite three times. `newSite(t)` gives a fresh Site on the disk, or in memory with either kind of names. */
export function onDiskAndInMemory(title, define) {
  describe(`${title}, on the disk`, () => define((t) => new Site(new NodeFileSystem(), scratch(t))));
  describe(`${title}, in memory`, () => define(() => new Site(new MemoryFileSystem(), '/work')));
  describe(`${title}, ignoring case`, () => define(siteThatIgnoresCase));
}

/** A FileSystem that calls `before(method, args)` ahead of each operation. */
export function watched(fs, before) {
  const wrap = (method) => {
    const call = (...args) => {
      before(method, args);
      return fs[method](...args);
    };
    return method === 'sync' || method === 'lock' ? async (...args) => call(...args) : call;
  };
  return new Proxy({}, { get: (_, method) => (method !== 'constructor' && fs[method] ? wrap(method) : undefined) });
}

export function systemError(code, path) {
  return Object.assign(new Error(`${code}: injected fault, '${path}'`), { code, path });
}

/** Starts a command with no network and its own mounts. */
export const ISOLATED = ['unshare', '--map-root-user', '--net', '--mount'];

/** Test options that skip where the kernel does not allow that. */
export function needsIsolation() {
  return { skip: spawnSync(ISOLATED[0], [...ISOLATED.slice(1), 'true']).status !== 0 && 'needs Linux user namespaces' };
}
