import type { Command } from 'commander';
import { dependenciesOf } from '../../build/step-graph.ts';
import type { BuildPlan, ConfiguredBuild } from '../../builders/builder.ts';
import { withConfigured } from '../../builders/folder.ts';
import type { BuildStep } from '../../makemaker/plan/actions.ts';
import { printJson, printResult } from '../report/output.ts';
import {
  type BuildFlags,
  nameAndVersion,
  runBuildCommand,
  singleFolder,
  splitArguments,
  withConfigureFlags,
} from '../run-build.ts';

function asJson({ stages, steps }: BuildPlan): object {
  return { ...stages.build, stages, steps };
}

/** Shows each final product above the steps that it depends on. A repeated step is not expanded again. */
function formatTree(configured: ConfiguredBuild): string {
  const { plan } = configured;
  const dependencies = dependenciesOf(plan.steps);
  const needed = new Set([...dependencies.values()].flat());
  const expanded = new Set<BuildStep>();
  function branch(steps: BuildStep[], indent: string): string[] {
    return steps.flatMap((step, index) => {
      const isLast = index === steps.length - 1;
      const below = expanded.has(step) ? [] : (dependencies.get(step) ?? []);
      expanded.add(step);
      const line = `${indent}${isLast ? '└─' : '├─'} ${step.description}${step.outputs.map((path) => ` → ${path}`).join('')}`;
      return [line, ...branch(below, indent + (isLast ? '   ' : '│  '))];
    });
  }
  const stages = Object.entries(plan.stages).map(
    ([stage, { backend, reason }]) => `${`${stage}:`.padEnd(9)}${backend} (${reason})`,
  );
  const heading = plan.stages.build.backend === 'direct' ? 'steps:' : "steps, not including the author's make rules:";
  const products = plan.steps.filter((step) => !needed.has(step));
  const steps = products.length > 0 ? [heading, ...branch(products, '')] : [];
  return `${[nameAndVersion(configured), ...stages, ...steps].join('\n')}\n`;
}

function formatDot({ steps }: BuildPlan): string {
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
    .action((args: string[], flags: BuildFlags & { json?: boolean; dot?: boolean }) => {
      const { paths, settings } = splitArguments(args);
      return runBuildCommand(flags, settings, async (context) => {
        const configured = await withConfigured(context, singleFolder(paths), async (_, result) => result);
        if (flags.json) printJson(asJson(configured.plan));
        else printResult(flags.dot ? formatDot(configured.plan) : formatTree(configured));
      });
    });
}
