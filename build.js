import { execSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { build } from 'esbuild'

rmSync('dist', { recursive: true, force: true })

if (process.env.NODE_V8_COVERAGE) {
  // Mapped back from a bundle, nearly every line would seem to have run.
  execSync('tsc --sourceMap', { stdio: 'inherit' })
} else {
  execSync('tsc --emitDeclarationOnly', { stdio: 'inherit' })
  // A few files load in a fraction of the time that a hundred take. What is imported on demand stays apart.
  await build({
    entryPoints: [
      'lib/index.ts',
      'lib/cli/bin.ts',
      'lib/cli/generators.ts',
      'lib/reflect/reflect.ts',
      // These hold every import() of the plugin. As entries, they stay small files of their own.
      'lib/discovery/on-demand.ts',
      'lib/features/index.ts',
      'lib/formats/built-in.ts',
      'lib/openapi/import-peer.ts',
    ],
    outdir: 'dist/lib',
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    packages: 'external',
    external: ['#libraries'],
    // It must run first, and esbuild puts the imports of chunks before all others.
    banner: { js: "import '#libraries';" },
    platform: 'node',
    format: 'esm',
    target: 'node20',
  })
  await build({
    entryPoints: ['lib/libraries.cts'],
    outfile: 'dist/lib/libraries.cjs',
    format: 'cjs',
    target: 'node20',
  })
}

// No public type comes from it, and its own are those of packages that a user may not have.
writeFileSync('dist/lib/libraries.d.cts', 'export {}\n')
