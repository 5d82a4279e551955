import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { applicationRows } from './application-rows.js';
import { compare } from './measure.js';
import { describeMachine, duration, formatReport } from './report.js';
import { assertAgreement } from './results.js';
import { ROWS } from './rows.js';
import { GROWTH, MAX_SLOWDOWN, SCALING } from './scaling.js';

const MISSED = 'no';

const USAGE = `Usage: npm run bench -- [NAME]... [options]

Times modmake against perl's own toolchain on inputs made from that perl's library, and checks that the results
agree. Needs perl, make, a C compiler, groff, Carton, cpanm, Module::Build::Tiny and File::ShareDir::Install.
Exits with 1 if results differ, or a Reach or a limit is missed.

${[...ROWS, ...applicationRows({}), ...SCALING].map(({ name, work }) => `  ${name.padEnd(21)}${work}`).join('\n')}
  rows, application, scaling    all of one kind (default: everything; with the next three options, application)

  --app DIR            use this application (cpanfile, cpanfile.snapshot, vendor/cache), not a made-up one
  --peer NAME=COMMAND  add the row sync-NAME, against a command that installs the application into local/
  --dist DIR           add the row dist-DIR, which installs this distribution
  --no-warm-up         leave out the first round, and with it the memory figures
  --rounds N           timed rounds, after one that warms up and measures memory (default: 5)
  --json               print JSON, not tables
  --keep               keep the scratch folders, to profile in
`;

function refuse(message) {
  process.stderr.write(`bench: ${message}\n\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const flag = { type: 'boolean' };
  const several = { type: 'string', multiple: true };
  const inputs = { app: { type: 'string' }, peer: several, dist: several };
  const options = {
    ...inputs,
    rounds: { type: 'string', default: '5' },
    'no-warm-up': flag,
    json: flag,
    keep: flag,
    help: flag,
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (values.peer?.some((peer) => !/^[\w-]+=./s.test(peer))) refuse('--peer takes NAME=COMMAND');
    const application = applicationRows({ application: values.app, peers: values.peer, distributions: values.dist });
    const kinds = ['rows', 'application', 'scaling'];
    const known = [...kinds, ...[...ROWS, ...application, ...SCALING].map(({ name }) => name)];
    const usual = values.app || values.peer || values.dist ? ['application'] : kinds;
    const unknown = positionals.find((name) => !known.includes(name));
    if (unknown !== undefined) refuse(`there is no benchmark named '${unknown}'`);
    if (!/^[1-9]\d*$/.test(values.rounds)) refuse('--rounds takes a whole number above 0');
    const names = positionals.length > 0 ? positionals : usual;
    return { ...values, application, rounds: Number(values.rounds), warmsUp: !values['no-warm-up'], names };
  } catch (error) {
    return refuse(error.message);
  }
}

async function measureRow({ sides, check = assertAgreement, ...row }, run) {
  const endings = [];
  const measuring = async () => compare(await sides(run.work, (ending) => endings.push(ending)), { ...run, check });
  const figures = await measuring().finally(() => Promise.all(endings.map((ending) => ending())));
  const met = figures.ratio >= row.aim ? 'Aim' : figures.ratio >= row.reach ? 'Reach' : MISSED;
  const isTooLarge = figures.megabytes[1] >= (row.maxMegabytes ?? Infinity);
  return { ...row, ...figures, verdict: isTooLarge ? `${MISSED}: over ${row.maxMegabytes} MB` : met };
}

async function measureScaling({ side, size, ...row }, run) {
  const sizes = [size * GROWTH, size];
  const check = (...counts) => {
    if (String(counts) !== String(sizes))
      throw new Error(`handled ${counts.join(' and ')}, not ${sizes.join(' and ')}`);
  };
  const sides = sizes.map((each) => side(join(run.work, String(each)), each));
  const figures = await compare(sides, { ...run, check });
  return { ...row, sizes, ...figures, verdict: figures.ratio <= MAX_SLOWDOWN ? 'yes' : MISSED };
}

/** A benchmark that fails is reported, and the others still run. */
async function measureChosen(benchmarks, kind, measure, { names, rounds, warmsUp, keep }) {
  const measured = [];
  for (const benchmark of benchmarks.filter(({ name }) => names.includes(name) || names.includes(kind))) {
    const say = (text) => console.error(`${benchmark.name}: ${text}`);
    const progress = (round, ...times) =>
      say(`${round ? `round ${round}` : 'warm-up'}, ${times.map(duration).join(' against ')}`);
    const work = realpathSync(mkdtempSync(join(tmpdir(), 'modmake-bench-')));
    const cleanUp = () => (keep ? say(`kept ${work}`) : rmSync(work, { recursive: true, force: true, maxRetries: 5 }));
    process.once('exit', cleanUp);
    try {
      const figures = await measure(benchmark, { work, rounds, warmsUp, progress });
      if (figures.verdict.startsWith(MISSED)) process.exitCode = 1;
      measured.push(figures);
    } catch (error) {
      say(error.message);
      process.exitCode = 1;
    }
    process.off('exit', cleanUp);
    cleanUp();
  }
  return measured;
}

const settings = readArguments();
if (settings.help) {
  process.stdout.write(USAGE);
} else {
  process.on('SIGINT', () => process.exit(130));
  const report = {
    machine: describeMachine(),
    rounds: settings.rounds,
    rows: [
      ...(await measureChosen(ROWS, 'rows', measureRow, settings)),
      ...(await measureChosen(settings.application, 'application', measureRow, settings)),
    ],
    scaling: await measureChosen(SCALING, 'scaling', measureScaling, settings),
  };
  process.stdout.write(settings.json ? `${JSON.stringify(report, null, 2)}\n` : formatReport(report));
}
