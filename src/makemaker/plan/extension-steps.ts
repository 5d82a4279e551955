// The steps from XS and C to a library.
import { posix } from 'node:path';
import { isFile } from '../../fs/files.ts';
import { quoteForShell, splitShellWords } from '../../support/shell.ts';
import { literalArgument } from '../make/quoting.ts';
import { NeedsMake } from '../make/reader.ts';
import {
  bootstrapCode,
  exportListOf,
  extensionsOf,
  generatorsOf,
  installsEmptyBootstrap,
  needsBootstrap,
  type XsExtension,
} from '../products.ts';
import * as recipes from '../recipes.ts';
import { OWN_XSUBPP } from '../translator.ts';
import type { BuildStep } from './actions.ts';
import type { FolderPlan } from './folder-plan.ts';

/** In the order that make tries them. */
const SOURCE_SUFFIXES = ['.xs', '.c', '.C', '.cpp', '.s', '.cxx', '.cc'];

function existsOrIsGenerated(folder: FolderPlan, file: string): boolean {
  const { dist } = folder;
  return isFile(dist.fs, dist.path(file)) || generatorsOf(dist).some(({ output }) => folder.path(output) === file);
}

function translateStep(folder: FolderPlan, stem: string): BuildStep {
  const [from, to] = [`${stem}.xs`, `${stem}.c`];
  const flags = folder.argv(recipes.TRANSLATOR_FLAGS);
  if (flags[0] === '/bin/sh') throw new NeedsMake('XSOPT contains shell code');
  const isOwn = splitShellWords(folder.value('XSUBPP'))[0] === OWN_XSUBPP;
  const xsubpp = isOwn ? undefined : splitShellWords(folder.macros.expand('$(PERLRUN) $(XSUBPP)'));
  return folder.step({
    description: `translate ${folder.fromTop(from)}`,
    action: { kind: 'translate', from, to, flags, ...(xsubpp && { xsubpp }) },
    inputs: [from, ...folder.files('$(XSUBPPDEPS)')],
    outputs: [to],
  });
}

function compileStep(folder: FolderPlan, command: string, source: string, object: string): BuildStep {
  const depfile = folder.value('MODMAKE_DEPFLAGS') ? `.modmake/${encodeURIComponent(object)}.dep` : undefined;
  const output = recipes.flagsHaveOutputOption(folder.dist) ? [] : ['-o', object];
  const files = [...(depfile ? ['-MD', '-MF', depfile] : []), source, ...output].map(literalArgument).join(' ');
  const argv = folder.argv(`${command} ${files}`, { '@': quoteForShell(object) });
  // The compiler reports the headers that it reads, but a generated header must be declared, so that it is made first.
  const headers = folder.files('$(H_FILES)');
  const generated = new Set(generatorsOf(folder.dist).map(({ output }) => folder.path(output)));
  return folder.step({
    description: `compile ${folder.fromTop(source)}`,
    action: { kind: 'compile', argv, ...(depfile && { depfile }) },
    inputs: [source, ...(depfile ? headers.filter((header) => generated.has(header)) : headers)],
    outputs: [object],
  });
}

function objectSteps(folder: FolderPlan, object: string): BuildStep[] {
  const objectSuffix = folder.value('OBJ_EXT');
  const stem = object.slice(0, -objectSuffix.length);
  const suffixes = object.endsWith(objectSuffix) ? SOURCE_SUFFIXES : [];
  const suffix = suffixes.find((candidate) => existsOrIsGenerated(folder, stem + candidate));
  if (suffix === undefined) {
    if (existsOrIsGenerated(folder, object)) return [];
    throw new NeedsMake(`there is no XS, C or C++ source for ${object}`);
  }
  if (suffix !== '.xs') return [compileStep(folder, recipes.COMPILE, stem + suffix, object)];
  const command = recipes.compileForXsFile(folder.dist, stem);
  return [translateStep(folder, stem), compileStep(folder, command, `${stem}.c`, object)];
}

function dynamicSteps(folder: FolderPlan, extension: XsExtension): BuildStep[] {
  const library = folder.path(extension.dynamic);
  const exports = exportListOf(folder.dist, extension);
  const exportFiles = exports ? [folder.path(exports.file)] : [];
  const command = recipes.linkCommand(folder.dist, extension.linkFrom, exports?.linkerFlag ?? '');
  const commands = [folder.argv(command, { '@': quoteForShell(library) })];
  const steps = [
    folder.step({
      description: `link ${posix.basename(library)}`,
      action: { kind: 'link', commands, to: library, mode: folder.mode('PERM_RWX') },
      inputs: [...folder.files(recipes.linkInputs(extension.objects)), ...exportFiles],
      outputs: [library],
    }),
  ];
  const stem = folder.path(extension.stem);
  if (exports) {
    const action = {
      kind: 'symbols',
      os: exports.os,
      specification: { ...exports.specification, FILE: stem },
    } as const;
    steps.push(folder.step({ description: `list the symbols of ${stem}`, action, inputs: [], outputs: exportFiles }));
  }
  if (needsBootstrap(folder.dist, extension)) {
    const argv = folder.argv(recipes.bootstrapCommand(extension.stem));
    const to = folder.path(extension.bootstrap);
    const action = { kind: 'bootstrap', argv, from: `${stem}.bs`, to, mode: folder.mode('PERM_RW') } as const;
    const inputs = folder.files(bootstrapCode(folder.dist, extension));
    steps.push(folder.step({ description: `write ${stem}.bs`, action, inputs, outputs: [action.from] }));
  } else if (installsEmptyBootstrap(folder.dist, extension)) {
    const action = { kind: 'write', to: folder.path(extension.bootstrap), text: '' } as const;
    steps.push(folder.step({ description: `write ${stem}.bs`, action, inputs: [], outputs: [action.to] }));
  }
  return steps;
}

function staticSteps(folder: FolderPlan, extension: XsExtension): BuildStep[] {
  const archive = folder.path(extension.static);
  const commands = [...recipes.archiveStart(folder.dist), ...recipes.archiveCommands(folder.dist, extension.objects)]
    .map((command) => folder.argv(command, { '@': quoteForShell(archive) }))
    .filter(([program]) => program !== ':');
  const listing = `${folder.path(extension.folder)}/extralibs.ld`;
  return [
    folder.step({
      description: `archive ${posix.basename(archive)}`,
      action: { kind: 'link', commands, to: archive, mode: folder.mode('PERM_RWX') },
      inputs: folder.files(`${extension.objects} $(MYEXTLIB)`),
      outputs: [archive],
    }),
    folder.step({
      description: 'write extralibs.ld',
      action: { kind: 'write', to: listing, text: `${folder.value('EXTRALIBS')}\n` },
      inputs: [],
      outputs: [listing],
    }),
  ];
}

/** What `linkext` builds: `dynamic`, `static`, or nothing. */
function linkTypeOf(folder: FolderPlan): string {
  const chosen = folder.dist.hash('linkext').LINKTYPE;
  return typeof chosen === 'string' ? folder.macros.expand(chosen) : folder.dist.text('LINKTYPE');
}

export function extensionSteps(folder: FolderPlan): BuildStep[] {
  const extensions = extensionsOf(folder.dist);
  const linkType = linkTypeOf(folder);
  if (extensions.length === 0 || linkType === '') return [];
  if (linkType !== 'dynamic' && linkType !== 'static') throw new NeedsMake(`LINKTYPE is '${linkType}'`);
  if (recipes.objectsLandInTopFolder(folder.dist))
    throw new NeedsMake('LDFROM and OBJECT name different folders for the object files');
  const wanted = extensions.flatMap(({ objects }) => folder.files(recipes.linkInputs(objects)));
  return [
    ...[...new Set(wanted)].flatMap((object) => objectSteps(folder, object)),
    ...extensions.flatMap((extension) => (linkType === 'static' ? staticSteps : dynamicSteps)(folder, extension)),
  ];
}
