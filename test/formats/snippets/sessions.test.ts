import { expect, test } from 'vitest';
import { writeSnippets } from '../../../native-host/formats/snippets/snippets.ts';
import { storedSession } from '../../capture/seed.ts';

function posted(info) {
  const session = storedSession({
    method: 'POST',
    requestBody: 'plain',
    requestHeaders: [['Content-Encoding', 'gzip']],
  });
  Object.assign(session.record.requestBody, info);
  return session;
}
const tunnel = storedSession({ kind: 'tunnel', method: 'CONNECT' });

test('several requests follow one another, without the tunnels', async () => {
  const sessions = [storedSession({ url: 'https://a.test/1' }), tunnel, storedSession({ url: 'https://a.test/2' })];
  expect(await writeSnippets('fetch', sessions)).toEqual({
    text: 'await fetch("https://a.test/1");\n\nawait fetch("https://a.test/2");',
    warnings: ['Tunnels were left out.'],
  });
  await expect(writeSnippets('fetch', [tunnel])).rejects.toMatchObject({ code: 'no-snippet' });
});

test('a body that a file held decoded is not called compressed', async () => {
  expect((await writeSnippets('curl', [posted({})])).text).toContain('Content-Encoding');
  expect((await writeSnippets('curl', [posted({ decoded: true })])).text).not.toContain('Content-Encoding');
});

test('a cut body is warned of, and a huge one refused', async () => {
  expect((await writeSnippets('curl', [posted({ cut: true })])).warnings).toEqual([
    expect.stringContaining('first part'),
  ]);
  await expect(writeSnippets('curl', [posted({ size: 5e6 })])).rejects.toMatchObject({ code: 'snippet-too-large' });
});
