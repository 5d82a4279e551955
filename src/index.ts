/// <reference types="node" preserve="true" />
// The library. What is exported here is a promise to its users: add to it on purpose.

export { type SyncOptions, sync } from './application/sync-api.ts';
export type { SyncChange, SyncResult } from './application/sync-types.ts';
export type { BuildEvent, BuildOptions } from './builders/context.ts';
export {
  type WriteMakefileOptions,
  type WrittenMakefile,
  writeMakefile,
} from './builders/makefile-pl/write-makefile.ts';
export type { DirectoryEntry, FileKind, FileStatus, FileSystem } from './fs/file-system.ts';
export { MemoryFileSystem } from './fs/memory-file-system.ts';
export { NodeFileSystem } from './fs/node-file-system.ts';
export { type UninstallOptions, uninstall } from './install/uninstall.ts';
export { Installed, type InstalledOptions } from './installed/installed.ts';
export type { Attributes } from './makemaker/attributes/table.ts';
export { type MksymlistsOptions, mksymlists } from './mksymlists/mksymlists.ts';
export type { SymbolSpec } from './mksymlists/symbol-list.ts';
export { Packlist } from './packlist/packlist.ts';
export type { Installation } from './resolve/commit-built.ts';
export { type Built, build, type InstallOptions, install } from './resolve/install-api.ts';
export { ModmakeError } from './support/errors.ts';
export { XsError } from './xs/diagnostics.ts';
export { type TranslateOptions, type Translation, translateXs } from './xs/translate.ts';
export { Typemaps } from './xs/typemaps.ts';
