import type { Command } from 'commander';
import { dependenciesOf } from '../../build/plan.ts';
import { prepare } from '../../builders/makefile-pl/build.ts';
import type { Configuration } from '../../builders/makefile-pl/configuration.ts';
import type { BuildStep } from '../../makemaker/plan/actions.ts';
import { type BuildFlags, nameAndVersion, oneFolder, runBuilding, sortWords, withConfigureFlags } from '../building.ts';
import { printJson, printResult } from '../output.ts';

interface Backend {
  backend: 'direct' | 'make';
  reason: string;
}

function backendFor({ needsMake }: Configuration, goal: 'all' | 'test' | 'install'): Backend {
  const reason = needsMake[goal];
  return reason
    ? { backend: 'make', reason }
    : { backend: 'direct', reason: "no make text of the author's affects it" };
}

function asJson(configuration: Configuration): object {
  const [build, test, install] = (['all', 'test', 'install'] as const).map((goal) => backendFor(configuration, goal));
  return { ...build, stages: { build, test, install }, steps: configuration.steps };
}

/** Each final product, with the steps that lead to it below it. A step that was shown before is not opened again. */
function asTree(configuration: Configuration): string {
  const dependencies = dependenciesOf(configuration.steps);
  const needed = new Set([...dependencies.values()].flat());
  const opened = new Set<BuildStep>();
  function branch(steps: BuildStep[], indent: string): string[] {
    return steps.flatMap((step, index) => {
      const isLast = index === steps.length - 1;
      const below = opened.has(step) ? [] : (dependencies.get(step) ?? []);
      opened.add(step);
      const line = `${indent}${isLast ? '└─' : '├─'} ${step.description}${step.outputs.map((path) => ` → ${path}`).join('')}`;
      return [line, ...branch(below, indent + (isLast ? '   ' : '│  '))];
    });
  }
  const stages = Object.entries({ build: 'all', test: 'test', install: 'install' } as const).map(([stage, goal]) => {
    const { backend, reason } = backendFor(configuration, goal);
    return `${`${stage}:`.padEnd(9)}${backend} (${reason})`;
  });
  const heading = configuration.needsMake.all ? "steps, besides those of the author's rules:" : 'steps:';
  const products = configuration.steps.filter((step) => !needed.has(step));
  return `${[nameAndVersion(configuration), ...stages, heading, ...branch(products, '')].join('\n')}\n`;
}

function asDot({ steps }: Configuration): string {
  const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const lines = [...dependenciesOf(steps)].flatMap(([step, needed]) => [
    `  ${quoted(step.id)} [label=${quoted(step.description)}];\n`,
    ...needed.map(({ id }) => `  ${quoted(id)} -> ${quoted(step.id)};\n`),
  ]);
  return `digraph plan {\n  rankdir=LR;\n  node [shape=box];\n${lines.join('')}}\n`;
}

export function define(command: Command): void {
  withConfigureFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .option('--json', 'print the plan as JSON')
    .option('--dot', 'print the plan as a Graphviz graph')
    .addHelpText('after', '\nExample:\n  modmake plan --dot | dot -Tsvg > plan.svg')
    .action((words: string[], flags: BuildFlags & { json?: boolean; dot?: boolean }) => {
      const { paths, settings } = sortWords(words);
      return runBuilding(flags, settings, async (context) => {
        const configuration = await prepare(context, oneFolder(paths));
        if (flags.json) printJson(asJson(configuration));
        else printResult(flags.dot ? asDot(configuration) : asTree(configuration));
      });
    });
}
