import type { XsItem } from '../syntax.ts';
import { BootFunction } from './boot.ts';
import type { EmitContext } from './emit-context.ts';
import { linkageMacro, PRELUDE } from './prelude.ts';
import { emitXsub } from './xsub-function.ts';

/** Starts a C file, and returns the function that writes each item. TYPEMAP blocks change the context's typemaps. */
export function startFile(context: EmitContext, filename: string): (item: XsItem) => void {
  const { out, typemaps } = context;
  const boot = new BootFunction();
  const shownName = filename.replace(/\*\/|\/\*|\n/g, '_');
  out.line(`/* modmake made this file from ${shownName}. Edit that one: changes here will be lost. */\n`);
  return (item) => {
    switch (item.kind) {
      case 'xsub':
        emitXsub(context, item);
        return boot.addXsub(item);
      case 'code':
        return out.block(item);
      case 'boot':
        return boot.addSection(item);
      case 'guard':
        return out.line(`#define ${item.name} 1`);
      case 'typemap':
        return void typemaps.addEntries(item.entries, { replace: true });
      case 'export-symbols':
        return out.line(linkageMacro(item.enabled));
      case 'xs-start':
        return out.line(`${PRELUDE}\n${linkageMacro(false)}`);
      case 'xs-end':
        return boot.emit(out, item);
    }
  };
}
