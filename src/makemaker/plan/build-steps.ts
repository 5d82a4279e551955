// Every step that `make all` would take in a folder and its subdirectories.
import { dirname } from 'node:path';
import { hasState } from '../../build/state-file.ts';
import { NeedsMake } from '../make/reader.ts';
import { blibFolders, type GeneratorScript, generatorsOf, modulesOf, pagesOf, scriptsOf } from '../products.ts';
import { generatorCommand } from '../recipes.ts';
import { scriptInterpreter } from '../shebang.ts';
import type { BuildStep } from './actions.ts';
import { extensionSteps } from './extension-steps.ts';
import type { FolderPlan } from './folder-plan.ts';

function folderStep(folder: FolderPlan): BuildStep {
  const folders = [...new Set(blibFolders().map((path) => folder.path(path)))];
  const action = { kind: 'folders', folders, mode: folder.mode('PERM_DIR') } as const;
  return folder.step({ description: "make blib's folders", action, inputs: [], outputs: [] });
}

function moduleSteps(folder: FolderPlan): BuildStep[] {
  const filter = folder.value('PM_FILTER');
  return modulesOf(folder.dist).map((module) => {
    const [from, to] = [folder.path(module.from), folder.path(module.to)];
    const action = { kind: 'copy', from, to, ...(filter && from.endsWith('.pm') && { filter }) } as const;
    return folder.step({ description: `copy ${folder.fromTop(from)}`, action, inputs: [from], outputs: [to] });
  });
}

function sharedFileSteps(folder: FolderPlan): BuildStep[] {
  return folder.sharedFiles.map(({ from, to, writable }) => {
    const action = { kind: 'copy', from, to, ...(writable && { writable }) } as const;
    return folder.step({ description: `copy ${folder.fromTop(from)}`, action, inputs: [from], outputs: [to] });
  });
}

function scriptSteps(folder: FolderPlan): BuildStep[] {
  const settings = { mode: folder.mode('PERM_RWX'), interpreter: scriptInterpreter(folder.dist.config) };
  return scriptsOf(folder.dist).map((script) => {
    const [from, to] = [folder.path(script.from), folder.path(script.to)];
    const action = { kind: 'script', from, to, ...settings } as const;
    return folder.step({ description: `copy ${folder.fromTop(from)}`, action, inputs: [from], outputs: [to] });
  });
}

function pageSteps(folder: FolderPlan): BuildStep[] {
  const settings = { mode: folder.mode('PERM_RW'), perlVersion: folder.dist.config.version ?? '' };
  return pagesOf(folder.dist).map((page) => {
    const [from, to] = [folder.path(page.from), folder.path(page.to)];
    const action = { kind: 'render', from, to, section: folder.path(page.section), ...settings } as const;
    return folder.step({
      description: `render ${to.slice(dirname(to).length + 1)}`,
      action,
      inputs: [from],
      outputs: [to],
    });
  });
}

/**
 * PL_FILES scripts share a folder and rarely declare their inputs, so they run one at a time, in make's order:
 * first those that generate modules, then those that generate compiler inputs, then the rest, which can use blib.
 */
function generatorSteps(folder: FolderPlan, copying: BuildStep[], linking: BuildStep[]): BuildStep[] {
  const feedsCompiler = new Set(linking.flatMap(({ inputs }) => inputs));
  const copied = new Set(copying.flatMap(({ inputs }) => inputs));
  const phases = generatorsOf(folder.dist).map((generator) => {
    const output = folder.path(generator.output);
    if (!generator.makesModule && copied.has(folder.fromTop(output))) {
      throw new NeedsMake(`PL_FILES and PM spell the path ${output} differently`);
    }
    const phase = generator.makesModule ? 0 : feedsCompiler.has(folder.fromTop(output)) ? 1 : 2;
    return { generator, output, phase };
  });
  const steps: BuildStep[] = [];
  for (const { generator, output, phase } of phases.sort((left, right) => left.phase - right.phase)) {
    const script = folder.path(generator.script);
    const earlier = [...steps.slice(-1), ...(phase > 0 ? copying : []), ...(phase > 1 ? linking : [])];
    // A script may use the modules, so it reruns when a module changes.
    const modules = phase > 0 ? copying.flatMap(({ outputs }) => outputs) : [];
    const step = folder.step({
      description: `run ${folder.fromTop(script)}`,
      action: { kind: 'run', argv: folder.argv(generatorCommand(generator)) },
      inputs: [script, ...generator.extraInputs.map((path) => folder.path(path))],
      outputs: [output],
      after: earlier.map(({ id }) => id),
    });
    steps.push({ ...step, inputs: [...step.inputs, ...modules] });
  }
  return steps;
}

/** Make keeps a generated module that was shipped with the distribution, unless it is older than its script. */
function checkShippedModules(folder: FolderPlan): void {
  const { dist } = folder;
  if (hasState(dist.fs, dist.root.folder, 'build')) return;
  const dateOf = (file: string) => dist.fs.stat(dist.path(folder.path(file)))?.mtimeMs ?? -1;
  const isCurrent = ({ output, script }: GeneratorScript) => dateOf(output) >= Math.max(0, dateOf(script));
  const shipped = generatorsOf(dist).find((generator) => generator.makesModule && isCurrent(generator));
  if (shipped) throw new NeedsMake(`${shipped.output} exists, so timestamps decide whether ${shipped.script} runs`);
}

function checkSharedFiles(folder: FolderPlan): void {
  const outputs = generatorsOf(folder.dist).map(({ output }) => folder.fromTop(folder.path(output)));
  const remade = folder.sharedFiles.find(({ from }) => outputs.includes(folder.fromTop(from)));
  if (remade) throw new NeedsMake(`${remade.from} is copied before PL_FILES regenerates it`);
}

function stepsOfFolder(folder: FolderPlan): BuildStep[] {
  checkShippedModules(folder);
  checkSharedFiles(folder);
  const folders = folderStep(folder);
  const sharing = sharedFileSteps(folder);
  const copying = [...sharing, ...moduleSteps(folder)];
  const linking = extensionSteps(folder);
  const generating = generatorSteps(folder, copying, linking);
  // Make copies share folders first.
  for (const step of [...linking, ...generating]) step.after.push(...sharing.map(({ id }) => id));
  const finishing = [...scriptSteps(folder), ...pageSteps(folder)];
  for (const step of generating) step.after.push(folders.id);
  // A script may write more files than the one that it names.
  const early = generating.filter(({ after }) => !linking.some(({ id }) => after.includes(id)));
  for (const step of linking) step.after.push(...early.slice(-1).map(({ id }) => id));
  for (const step of finishing) step.after.push(...generating.slice(-1).map(({ id }) => id));
  return [folders, ...linking, ...copying, ...generating, ...finishing];
}

/** Orders each link after the links in its subdirectories: linker flags may use their output without declaring it. */
function linkAfterSubdirectories(steps: BuildStep[]): void {
  const links = steps.filter(({ action }) => action.kind === 'link');
  for (const step of links) {
    const { cwd } = step.action;
    const isBelow = (folder: string) => folder !== cwd && (cwd === '.' || folder.startsWith(`${cwd}/`));
    step.after.push(...links.filter(({ action }) => isBelow(action.cwd)).map(({ id }) => id));
  }
}

/** If two folders or two sources produce the same file, the later step is used, as under make. */
export function buildSteps(folders: readonly FolderPlan[]): BuildStep[] {
  if (folders.length > 1 && folders.some(({ dist }) => generatorsOf(dist).length > 0)) {
    throw new NeedsMake('the scripts of PL_FILES may rely on the order in which make enters the subdirectories');
  }
  const steps = folders.flatMap(stepsOfFolder);
  linkAfterSubdirectories(steps);
  return [...new Map(steps.map((step) => [step.id, step])).values()];
}
