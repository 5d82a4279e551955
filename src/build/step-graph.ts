import { ModmakeError } from '../support/errors.ts';

/** One piece of work. Paths are relative to the folder that is being built. */
export interface PlanStep<Action> {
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
export function dependenciesOf<Action>(steps: readonly PlanStep<Action>[]): Map<PlanStep<Action>, PlanStep<Action>[]> {
  const byId = new Map(steps.map((step) => [step.id, step]));
  const producerOf = new Map<string, PlanStep<Action>>();
  for (const step of steps) {
    for (const output of step.outputs) {
      const otherProducer = producerOf.get(output);
      if (otherProducer) {
        throw new ModmakeError(
          'bad-plan',
          `both "${otherProducer.description}" and "${step.description}" make ${output}`,
        );
      }
      producerOf.set(output, step);
    }
  }

  const dependencies = new Map<PlanStep<Action>, PlanStep<Action>[]>();
  const stack: PlanStep<Action>[] = [];
  function visit(step: PlanStep<Action>): void {
    if (dependencies.has(step)) return;
    if (stack.includes(step)) {
      const cycle = [...stack.slice(stack.indexOf(step)), step].map(({ id }) => id).join(' needs ');
      throw new ModmakeError('bad-plan', `the build steps form a cycle: ${cycle}`);
    }
    const named = [...step.inputs.map((input) => producerOf.get(input)), ...step.after.map((id) => byId.get(id))];
    const needed = [...new Set(named)].filter(
      (other): other is PlanStep<Action> => other !== undefined && other !== step,
    );
    stack.push(step);
    needed.forEach(visit);
    stack.pop();
    dependencies.set(step, needed);
  }
  steps.forEach(visit);
  return dependencies;
}
