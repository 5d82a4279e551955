import { join } from 'node:path';
import { putStateAside, restoreState } from '../../build/state-aside.ts';
import { ModmakeError } from '../../support/errors.ts';
import { formatCommand } from '../../support/shell.ts';
import type { TestOptions } from '../builder.ts';
import type { BuildContext } from '../context.ts';
import { runStreamed } from '../programs.ts';
import { buildFor } from './build.ts';
import { acceptNewFiles, type MakefileConfiguration } from './configuration.ts';
import { runMake } from './make.ts';

async function runDirectly(
  context: BuildContext,
  configuration: MakefileConfiguration,
  options: TestOptions,
  env: Record<string, string>,
) {
  const chosen = formatCommand(options.files ?? []);
  const runs = configuration.tests.filter(({ cwd }) => !chosen || cwd === '.');
  const commands = runs.flatMap(({ cwd, harness, files, script }) => {
    const filled = harness
      .replace('$(TEST_VERBOSE)', options.verbose ? '1' : '0')
      .replace('$(TEST_FILES)', () => chosen || files);
    const lines = [...(script && !chosen ? [script] : []), ...(chosen || files ? [filled] : [])];
    return lines.map((line) => ({ argv: ['/bin/sh', '-c', line], cwd: join(configuration.folder, cwd) }));
  });
  if (commands.length === 0) context.report({ kind: 'stage', text: `No tests defined for ${configuration.module}` });
  else context.report({ kind: 'stage', text: `test ${configuration.module}` });
  for (const command of commands) {
    await context.pool.run(() => runStreamed(context, { ...command, env, description: 'pass the tests' }, 'tests'));
  }
}

/** Builds, and runs the tests through perl's own harness. */
export async function buildAndTest(
  context: BuildContext,
  configuration: MakefileConfiguration,
  options: TestOptions = {},
): Promise<void> {
  if (configuration.isBundled) {
    throw new ModmakeError('needs-system-perl', 'running tests needs a system perl', {
      hint: 'the bundled perl cannot start processes: install perl, or skip the tests',
    });
  }
  await buildFor(context, configuration, 'test');
  const { jobs } = context.options;
  const harnessOptions = [context.env.HARNESS_OPTIONS, jobs && `j${jobs}`].filter(Boolean).join(':');
  const env: Record<string, string> = harnessOptions ? { HARNESS_OPTIONS: harnessOptions } : {};
  try {
    putStateAside(context.fs, configuration.folder);
    if (!configuration.needsMake.test) return await runDirectly(context, configuration, options, env);
    const files = options.files?.length ? [`TEST_FILES=${formatCommand(options.files).replaceAll('$', '$$$$')}`] : [];
    await runMake(context, configuration, {
      goal: 'test',
      arguments: [...files, ...(options.verbose ? ['TEST_VERBOSE=1'] : [])],
      env,
    });
  } finally {
    restoreState(context.fs, configuration.folder);
    await acceptNewFiles(context.fs, configuration);
  }
}
