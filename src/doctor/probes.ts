// Tiny distributions that go through the real build, so that they fail where a user's would.
import { join } from 'node:path';
import type { BuildContext } from '../builders/context.ts';
import type { MakefileConfiguration } from '../builders/makefile-pl/configuration.ts';
import { configure } from '../builders/makefile-pl/configure.ts';

const MODULE = 'package Probe;\nrequire XSLoader;\nXSLoader::load();\n1;\n';

const XS = `#include "EXTERN.h"
#include "perl.h"
#include "XSUB.h"

MODULE = Probe    PACKAGE = Probe

PROTOTYPES: DISABLE
`;

function makefilePl(attributes = ''): string {
  return `use ExtUtils::MakeMaker;\nWriteMakefile(NAME => 'Probe', VERSION => '1', ${attributes});\n`;
}

const PROBES = {
  pure: { 'Makefile.PL': makefilePl(), 'Probe.pm': '1;\n' },
  c: { 'Makefile.PL': makefilePl("OBJECT => 'plain.o'"), 'plain.c': '#include <stdio.h>\nint probe = EOF;\n' },
  xs: { 'Makefile.PL': makefilePl(), 'Probe.pm': MODULE, 'Probe.xs': XS },
};

export async function configureProbe(
  context: BuildContext,
  scratch: string,
  kind: keyof typeof PROBES,
): Promise<MakefileConfiguration> {
  const folder = join(scratch, kind);
  context.fs.makeDirectory(folder);
  for (const [name, text] of Object.entries(PROBES[kind])) context.fs.writeFile(join(folder, name), text);
  return configure(context, folder);
}
