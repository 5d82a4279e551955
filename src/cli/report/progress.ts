import type { BuildEvent } from '../../builders/context.ts';
import { displayCommand } from '../../support/shell.ts';
import { plainOutput } from './control-characters.ts';
import { clearLiveLine, colour, isTerminal, printLiveLine, printProgress, printWarning } from './output.ts';

export interface Verbosity {
  verbose?: boolean | undefined;
  quiet?: boolean | undefined;
  explain?: boolean | undefined;
}

const REDRAW_MS = 80;
const TICK_MS = 200;
const SLOW_SECONDS = 20;
const MAX_ACTIVITIES_SHOWN = 6;

/** In milliseconds. `performance` would be one more module to load. */
const now = () => process.uptime() * 1000;

/** Shows a build's events: on a terminal as one line that keeps changing, elsewhere as plain lines. */
export class Progress {
  readonly #verbosity: Verbosity;
  readonly #isLive: boolean;
  readonly #busy = new Map<string, { doing: string; since: number }>();
  #ticker: NodeJS.Timeout | undefined;
  #ended = 0;
  #steps = 0;
  #drawnAt = 0;
  #lineIsShown = false;

  constructor(verbosity: Verbosity) {
    this.#verbosity = verbosity;
    const wantsLines = verbosity.verbose || verbosity.explain || verbosity.quiet;
    this.#isLive = !wantsLines && isTerminal(2) && process.env.TERM !== 'dumb' && !process.env.CI;
  }

  show(event: BuildEvent): void {
    const { verbose, quiet, explain } = this.#verbosity;
    const because = (reason: string | undefined) => (explain && reason ? `: ${reason}` : '');
    if (event.kind === 'warning') {
      this.clear();
      printWarning(event.message);
    } else if (event.kind === 'output') {
      // Output that looks like a warning is shown even with --quiet.
      const warns = event.hasWarnings || /warning/i.test(event.text);
      if (!quiet || warns) this.#print(plainOutput(event.text).replace(/\n?$/, '\n'));
    } else if (event.kind === 'command') {
      if (verbose) this.#print(`${colour('dim', `$ ${displayCommand(event.argv)}`)}\n`);
    } else if (event.kind === 'waiting') {
      this.#showWaiting(event.description, event.lastLine);
    } else if (event.kind === 'release') {
      this.activity(event.name, event.doing);
    } else if (event.kind === 'release-ended') {
      this.#showEnded(event);
    } else if (event.kind === 'stage') {
      this.line(event.text + because(event.reason));
    } else if (this.#isLive) {
      this.status(`[${++this.#steps}] ${event.description}`, event.slow);
    } else if (event.slow || verbose || explain) {
      this.line(event.description + because(event.reason));
    }
  }

  /** Shows a finished release's events. Without --verbose or --explain, only modmake's own warnings are shown. */
  #showEnded({ name, events, seconds }: Extract<BuildEvent, { kind: 'release-ended' }>): void {
    const { verbose, explain } = this.#verbosity;
    const explains = (event: BuildEvent) => event.kind === 'step' && event.description.startsWith('cache ');
    const shown = events.filter((event) => verbose || event.kind === 'warning' || (explain && explains(event)));
    this.#ended++;
    if (shown.length === 1 && shown[0]?.kind === 'step') {
      this.show({ ...shown[0], description: `${name}: ${shown[0].description}` });
      return;
    }
    if (shown.length > 0) this.line(colour('bold', `${name}:`));
    for (const event of shown) this.show(event);
    // Mention slow releases, so that a CI log does not look stuck.
    if (shown.length === 0 && !this.#isLive && seconds > SLOW_SECONDS)
      this.line(`finished ${name} after ${seconds.toFixed(0)} s`);
  }

  /** Sets what a release or download is doing, for the live line. Without `doing`, removes it from the line. */
  activity(name: string, doing?: string): void {
    if (!this.#isLive) return;
    if (doing) this.#busy.set(name, { doing, since: this.#busy.get(name)?.since ?? now() });
    else this.#busy.delete(name);
    this.#ticker ??= setInterval(() => this.#drawActivity(), TICK_MS).unref();
  }

  #drawActivity(): void {
    // The longest-running entry comes first, because the end of the line may be cut off.
    const busy = [...this.#busy].slice(0, MAX_ACTIVITIES_SHOWN).map(([name, { doing, since }]) => {
      return `${doing} ${name.replace(/^.*\/(?=.)/, '')} ${Math.floor((now() - since) / 1000)} s`;
    });
    if (busy.length > 0) this.status(`[${this.#ended} done] ${busy.join(', ')}`);
  }

  close(): void {
    clearInterval(this.#ticker);
    this.clear();
  }

  /** Replaces the live line. Does nothing when progress is shown as plain lines. */
  status(text: string, atOnce = true): void {
    if (!this.#isLive || (!atOnce && now() - this.#drawnAt < REDRAW_MS)) return;
    this.#drawnAt = now();
    this.#lineIsShown = true;
    printLiveLine(text);
  }

  line(text: string): void {
    if (!this.#verbosity.quiet) this.#print(`${text}\n`);
  }

  /** Prints the final line, with the time since the command started. */
  summary(text: string): void {
    this.line(`${colour('green', text)} in ${process.uptime().toFixed(2)} s`);
  }

  clear(): void {
    if (this.#lineIsShown) clearLiveLine();
    this.#lineIsShown = false;
  }

  #showWaiting(description: string, lastLine: string): void {
    const text = `still running: ${description}${lastLine && `; last output: ${lastLine}`}`;
    if (this.#isLive) this.status(text);
    else this.line(text);
  }

  #print(text: string): void {
    this.clear();
    printProgress(text);
  }
}

export function pluralize(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
