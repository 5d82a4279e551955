import { ModmakeError } from '../support/errors.ts';

/** One piece of work. Paths are relative to the folder that is being built. */
export interface Step<Action> {
  /** Unique in the plan: by convention, the first output. */
  id: string;
  /** A few words for the user, such as `compile Foo.c`. */
  description: string;
  action: Action;
  inputs: string[];
  outputs: string[];
  /** The ids of steps that must finish first, although their outputs are not inputs of this step. */
  after: string[];
}

/** The steps that each step waits for. Throws if two steps write the same file, or if there is a cycle. */
export function dependenciesOf<Action>(steps: readonly Step<Action>[]): Map<Step<Action>, Step<Action>[]> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const makerOf = new Map<string, Step<Action>>();
  for (const step of steps) {
    for (const output of step.outputs) {
      const rival = makerOf.get(output);
      if (rival) {
        throw new ModmakeError('bad-plan', `both "${rival.description}" and "${step.description}" make ${output}`);
      }
      makerOf.set(output, step);
    }
  }

  const dependencies = new Map<Step<Action>, Step<Action>[]>();
  const trail: Step<Action>[] = [];
  function visit(step: Step<Action>): void {
    if (dependencies.has(step)) return;
    if (trail.includes(step)) {
      const cycle = [...trail.slice(trail.indexOf(step)), step].map(({ id }) => id).join(' needs ');
      throw new ModmakeError('bad-plan', `the build steps form a cycle: ${cycle}`);
    }
    const named = [...step.inputs.map((input) => makerOf.get(input)), ...step.after.map((id) => byId.get(id))];
    const needed = [...new Set(named)].filter((other): other is Step<Action> => other !== undefined && other !== step);
    trail.push(step);
    needed.forEach(visit);
    trail.pop();
    dependencies.set(step, needed);
  }
  steps.forEach(visit);
  return dependencies;
}
