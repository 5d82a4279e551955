// Module::Install edits the finished Makefile so that perl finds the distribution's `inc` folder. The direct plan
// makes the same edit in its own text. Any other edit is still detected by the Makefile comparison.

export function addsIncFolder(makefile: string): boolean {
  return /^PERL = .* "-Iinc"$/m.test(makefile);
}

export function withIncFolder(text: string): string {
  return text
    .replace(/^(?:FULL)?PERL = .*/gm, '$& "-Iinc"')
    .replaceAll(' "-I$(INST_LIB)"', ' "-Iinc"$&')
    .replace('test_harness($(TEST_VERBOSE), ', "$&'inc', ");
}
