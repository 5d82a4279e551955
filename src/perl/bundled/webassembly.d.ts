// The part of the WebAssembly API that is used here. TypeScript declares it only among the browser's types.
declare namespace WebAssembly {
  type Imports = Record<string, Record<string, unknown>>;

  function compile(bytes: Uint8Array): Promise<Module>;

  class Module {
    constructor(bytes: Uint8Array);
    static imports(module: Module): { module: string; name: string }[];
  }

  class Instance {
    constructor(module: Module, imports: Imports);
    readonly exports: unknown;
  }

  class RuntimeError extends Error {}
}
