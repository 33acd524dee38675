import path from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const INSTALLED = '**/node_modules/**';
const BUILT = 'test/**/*.built.test.ts';
const LARGE = 'test/**/*.large.test.ts';
const E2E = 'test/e2e/**/*.test.ts';
const SLOW = 'test/slow/**/*.test.ts';

// A temporary HOME does not hide the registry, keychain and system proxy of Windows and macOS. So the tests that install
// Tapline or start browsers run on Linux alone, and of the build only the proxy's wire tests run everywhere.
const isLinux = process.platform === 'linux';
const WIRE = 'test/proxy/*.built.test.ts';

// Limits are generous because no test measures time: they only end a test that hangs.
const shared = {
  setupFiles: ['test/rig/temporary-home.ts', 'test/rig/refuse-bare-patterns.ts'],
  testTimeout: 60_000,
  hookTimeout: 90_000,
  expect: { poll: { timeout: 30_000 } },
};

const sourceOnly = {
  ...shared,
  setupFiles: [...shared.setupFiles, 'test/rig/source-only.ts'],
  // Loading the source anew for each file would take longer than most files' tests.
  isolate: false,
  // Each engine starts worker threads from TypeScript. The cache saves them from stripping and compiling it again.
  env: { NODE_COMPILE_CACHE: path.join(import.meta.dirname, 'node_modules/.cache/unit-tests') },
  // Node runs the source itself, as it does in those threads.
  experimental: { viteModuleRunner: false, nodeLoader: false },
};

/** Vitest starts with the largest files. These are small but take minutes, and would be left to run alone at the end. */
const LONGEST = /slow\/(package|same-page|windows|dev)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const rank = ({ moduleId }: TestSpecification) => (LONGEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).sort((first, second) => rank(first) - rank(second));
  }
}

export default defineConfig({
  test: {
    maxWorkers: 2,
    sequence: { sequencer: LongestFirst },
    // Projects run in the order of their names, so the short unit tests fill the time beside the last browser test.
    projects: [
      { test: { ...shared, name: 'built', include: [isLinux ? BUILT : WIRE], exclude: [INSTALLED, E2E, SLOW] } },
      { test: { ...shared, name: 'e2e', include: isLinux ? [E2E] : [], testTimeout: 120_000 } },
      { test: { ...sourceOnly, name: 'large', include: [LARGE], exclude: [INSTALLED, E2E, SLOW] } },
      { test: { ...shared, name: 'slow', include: isLinux ? [SLOW] : [], testTimeout: 120_000 } },
      {
        test: {
          ...sourceOnly,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: [INSTALLED, BUILT, LARGE, E2E, SLOW],
        },
      },
    ],
  },
});
