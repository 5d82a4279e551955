import type { XsFile } from '../syntax.ts';
import { emitBoot } from './boot.ts';
import type { EmitContext } from './context.ts';
import { linkage, PRELUDE } from './prelude.ts';
import { emitXsub } from './xsub.ts';

/** Writes the C for a whole file. Its TYPEMAP blocks are added to the context's typemaps on the way. */
export function emitFile(context: EmitContext, file: XsFile, filename: string): void {
  const { out, typemaps } = context;
  const shownName = filename.replace(/\*\/|\/\*|\n/g, '_');
  out.line(`/* modmake made this file from ${shownName}. Edit that one: changes here will be lost. */\n`);
  out.block(file.preamble);
  if (file.module === undefined) return;
  out.line(PRELUDE);
  out.line(linkage(false));
  for (const item of file.items) {
    switch (item.kind) {
      case 'code':
        out.block(item);
        break;
      case 'guard':
        out.line(`#define ${item.name} 1`);
        break;
      case 'typemap':
        typemaps.addEntries(item.entries, { replace: true });
        break;
      case 'export-symbols':
        out.line(linkage(item.enabled));
        break;
      case 'xsub':
        emitXsub(context, item);
        break;
    }
  }
  emitBoot(out, file, file.module);
}
