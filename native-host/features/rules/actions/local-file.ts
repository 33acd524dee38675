import fs from 'node:fs/promises';
import path from 'node:path';

export type Found = { file: string; size: number; name: string } | 'outside' | 'missing' | 'needs-slash';

/** The names in a URL path, or undefined if one could lead elsewhere on any platform. */
function segmentsOf(urlPath: string): string[] | undefined {
  const segments = urlPath
    .split('/')
    .filter(Boolean)
    .map((segment) => {
      const bytes = segment.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
      return Buffer.from(bytes, 'latin1').toString();
    });
  // On Windows a colon names a drive or a hidden stream, and dots and spaces at the end of a name are dropped.
  const unsafe = process.platform === 'win32' ? /[/\\\0:]|[. ]$/ : /[/\\\0]|^\.\.$/;
  return segments.some((segment) => unsafe.test(segment)) ? undefined : segments;
}

/** `root` is a real path. Links are followed first, so that one cannot lead out of it. */
async function inspect(root: string, wanted: string): Promise<Found | 'folder'> {
  const file = await fs.realpath(wanted).catch(() => undefined);
  if (!file) return 'missing';
  if (file !== root && !file.startsWith(path.join(root, path.sep))) return 'outside';
  const stats = await fs.stat(file);
  if (stats.isDirectory()) return 'folder';
  // Reading a pipe or a device might never end.
  return stats.isFile() ? { file, size: stats.size, name: path.basename(wanted) } : 'missing';
}

/** The file that `urlPath` names under `mapped`. If `mapped` is itself a file, every path gives that file. */
export async function findLocalFile(mapped: string, urlPath: string): Promise<Found> {
  const root = await fs.realpath(mapped);
  const itself = await inspect(root, mapped);
  if (itself !== 'folder') return itself;
  const segments = segmentsOf(urlPath);
  if (!segments) return 'outside';
  const found = await inspect(root, path.join(root, ...segments));
  if (found !== 'folder') return found;
  const index = await inspect(root, path.join(root, ...segments, 'index.html'));
  if (index === 'folder') return 'missing';
  // The page's relative links work only under a URL that ends in a slash.
  return typeof index === 'object' && !urlPath.endsWith('/') ? 'needs-slash' : index;
}
