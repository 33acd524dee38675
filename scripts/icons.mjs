// Renders extension/icons/*.svg to the PNGs that browsers need. Run it after changing a drawing, and commit both.
import fs from 'node:fs';
import path from 'node:path';
import puppeteer from 'puppeteer-core';

const SIZES = { on: [16, 32, 48, 128], off: [16, 32] };
const folder = path.resolve(import.meta.dirname, '../extension');

const browser = await puppeteer.launch({
  executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
  args: process.getuid?.() === 0 ? ['--no-sandbox'] : [],
});
const page = await browser.newPage();
for (const [name, sizes] of Object.entries(SIZES)) {
  const svg = fs.readFileSync(path.join(folder, `icons/${name}.svg`), 'utf8');
  for (const size of sizes) {
    await page.setViewport({ width: size, height: size });
    // The Chrome Web Store asks for 96 px of drawing in its 128 px icon.
    await page.setContent(`<body style="margin:${size === 128 ? 16 : 0}px;overflow:hidden;line-height:0">${svg}`);
    await page.screenshot({ path: path.join(folder, `public/icons/${name}-${size}.png`), omitBackground: true });
  }
}
await browser.close();
