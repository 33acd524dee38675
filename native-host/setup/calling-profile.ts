import fs from 'node:fs';
import path from 'node:path';

/** Set for a host whose browser was started by `open`, to the folder of Tapline's own profile. */
export const OWN_PROFILE_VARIABLE = 'TAPLINE_OWN_PROFILE';

function lockedProfile(pid: number): string | undefined {
  for (const descriptor of fs.readdirSync(`/proc/${pid}/fd`)) {
    try {
      const file = fs.readlinkSync(`/proc/${pid}/fd/${descriptor}`);
      if (path.basename(file) === '.parentlock') return path.dirname(file);
    } catch {
      // It was closed since the listing.
    }
  }
  return undefined;
}

/** Firefox does not tell a host which profile started it, but on Linux it holds that profile's lock file open. */
export function callingFirefoxProfile(): string | undefined {
  try {
    for (let pid = process.ppid; pid > 1; ) {
      const profile = lockedProfile(pid);
      if (profile) return profile;
      pid = Number(/^PPid:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
    }
  } catch {
    // There is no /proc, or the search has reached another user's process.
  }
  return undefined;
}
