// A test reporter. In CI, it fails a run in which any test was skipped, for whatever reason.
export default async function* failOnSkips(events) {
  for await (const { type, data } of events) {
    const reason = (type === 'test:pass' || type === 'test:fail') && (data.skip || data.todo);
    if (!reason || !process.env.CI) continue;
    process.exitCode = 1;
    yield `CI must skip no test, but skipped "${data.name}"${reason === true ? '' : `: ${reason}`}\n`;
  }
}
