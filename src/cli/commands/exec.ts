export { define } from './run.ts';
