// Packs the built extensions for the stores, and the source that Mozilla's reviewers rebuild from.
import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ZipFile } from 'yazl';

const root = path.resolve(import.meta.dirname, '..');
const output = path.resolve(process.argv[2] ?? path.join(root, '.output'));
const { version } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));

/** With one date and mode for every entry, the same files give the same ZIP. */
const ENTRY = { mtime: new Date(2020, 0, 1), mode: 0o100644, forceDosTimestamp: true };

/** Named one by one, so that a stray capture or key in the checkout is never packed. */
const SOURCE_FOLDERS = ['extension', 'native-host', 'scripts'];
const SOURCE_FILES = ['LICENSE', 'README.md', 'package.json', 'package-lock.json', 'tsconfig.json', 'wxt.config.ts'];

const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(path.join(folder, name)).isFile())
    .map((name) => name.replaceAll(path.sep, '/'));

async function pack(kind, folder, names, change = (_name, bytes) => bytes) {
  const zip = new ZipFile();
  for (const name of names.sort()) zip.addBuffer(change(name, fs.readFileSync(path.join(folder, name))), name, ENTRY);
  zip.end();
  const file = path.join(output, `tapline-${version}-${kind}.zip`);
  await pipeline(zip.outputStream, fs.createWriteStream(file));
  console.log(path.relative(process.cwd(), file));
}

/** The Chrome Web Store refuses a manifest with a key. */
function withoutKey(name, bytes) {
  return name === 'manifest.json' ? Buffer.from(JSON.stringify({ ...JSON.parse(bytes), key: undefined })) : bytes;
}

fs.mkdirSync(output, { recursive: true });
for (const browser of ['chrome', 'firefox']) {
  const folder = path.join(root, `.output/${browser}-mv3`);
  await pack(browser, folder, filesIn(folder), withoutKey);
}
await pack('sources', root, [
  ...SOURCE_FILES.filter((name) => fs.existsSync(path.join(root, name))),
  ...SOURCE_FOLDERS.flatMap((folder) => filesIn(path.join(root, folder)).map((name) => `${folder}/${name}`)),
]);
