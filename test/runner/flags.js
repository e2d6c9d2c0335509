/** PGlite's WebAssembly is used too briefly to repay optimising it. */
export const QUICK_WASM = ['--no-wasm-tier-up', '--no-wasm-dynamic-tiering']
