// Loads the few parts of undici that a download needs, as cheaply as it can be done.
/// <reference path="./undici-parts.d.ts" />

/** How much a function may run before V8 optimises it, in the versions that are known to have the flag. */
const USUAL_BUDGETS = [1_800_000, 13_000_000];
const ENDLESS_BUDGET = 2_000_000_000;

export type Undici = Awaited<ReturnType<typeof importParts>>;

/** The flag goes back at once, because saved bytecode fits only the usual flags. */
async function compileNeverToOptimise(bytes: Uint8Array): Promise<WebAssembly.Module> {
  const { cachedDataVersionTag, setFlagsFromString } = process.getBuiltinModule('node:v8');
  const usualFlags = cachedDataVersionTag();
  setFlagsFromString(`--wasm-tiering-budget=${ENDLESS_BUDGET}`);
  try {
    return new WebAssembly.Module(bytes);
  } finally {
    for (const budget of USUAL_BUDGETS) {
      setFlagsFromString(`--wasm-tiering-budget=${budget}`);
      if (cachedDataVersionTag() === usualFlags) break;
    }
  }
}

async function importParts() {
  const [pool, connector, request, connect] = await Promise.all([
    import('undici/lib/dispatcher/pool.js'),
    import('undici/lib/core/connect.js'),
    import('undici/lib/api/api-request.js'),
    import('undici/lib/api/api-connect.js'),
  ]);
  return { Pool: pool.default, buildConnector: connector.default, request: request.default, connect: connect.default };
}

/**
 * undici compiles a WebAssembly parser as it loads. After one response V8 would start to optimise that, which takes
 * longer than a small install does, and the process would wait for it at exit.
 */
async function load(): Promise<Undici> {
  const usual = WebAssembly.compile;
  if (/^1[1-3]\./.test(process.versions.v8)) WebAssembly.compile = compileNeverToOptimise;
  try {
    return await importParts();
  } finally {
    WebAssembly.compile = usual;
  }
}

let loading: Promise<Undici> | undefined;

export function loadUndici(): Promise<Undici> {
  loading ??= load();
  return loading;
}
