import type { Command } from 'commander';
import { BROWSER_NAMES } from '../setup/browsers.ts';

export const withBrowserOptions = (command: Command): Command =>
  command
    .option('--browser <name>', `only this browser: ${BROWSER_NAMES}`)
    .option('--profile <dir>', "only this Firefox profile, or this Chromium-based browser's user data folder");
