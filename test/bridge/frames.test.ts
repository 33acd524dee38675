import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openPort } from '../../native-host/bridge/port.ts';
import { encodeMessage, frameReader } from '../../native-host/peers/frames.ts';
import { joiner, MAX_FRAME_BYTES, mismatch } from '../../native-host/protocol/messages.ts';
import { fromBase64, toBase64 } from '../../native-host/text/base64.ts';
import { until } from '../rig/until.ts';

test('messages come back whole however the bytes are divided', () => {
  const messages = fc.array(fc.record({ type: fc.constant('event'), data: fc.string({ unit: 'binary' }) }));
  fc.assert(
    fc.property(messages, fc.integer({ min: 1, max: 40 }), (sent, step) => {
      const bytes = Buffer.concat(sent.map(encodeMessage));
      const received = [];
      const read = frameReader((message) => received.push(message));
      for (let at = 0; at < bytes.length; at += step) read(bytes.subarray(at, at + step));
      expect(received).toEqual(sent);
    }),
  );
});

test.each(['a', '"', '\0', '語', '😀', 'x😀', '\ud800'])(
  'a large message of %j is split into frames that a browser takes',
  (unit) => {
    const message = { type: 'result', id: 1, value: unit.repeat(700_000) };
    const received = [];
    const join = joiner((whole) => received.push(whole));
    frameReader((frame) => {
      expect(Buffer.byteLength(JSON.stringify(frame))).toBeLessThanOrEqual(MAX_FRAME_BYTES);
      expect(frame.text.isWellFormed()).toBe(true);
      join(frame);
    })(encodeMessage(message));
    expect(received.length === 1 && received[0].value === message.value).toBe(true);
  },
);

test.each(['GET / HTTP/1.1\r\n', '\x01\0\0\0{', '\x04\0\0\0null'])('%j is refused', (text) => {
  expect(() => frameReader(() => {})(Buffer.from(text))).toThrow(/not native messaging/);
});

test('the output carries frames only, and a slow browser stops calls from being read', async () => {
  const [input, output, stray] = [new PassThrough(), new PassThrough(), new PassThrough()];
  const port = openPort(input, output, stray);
  const received = [];
  port.listen((message) => received.push(message));
  output.write('a stray log line');
  expect(String(stray.read())).toBe('a stray log line');

  for (let id = 0; id < 3; id++) port.send({ type: 'result', id, value: 'x'.repeat(2 ** 22) });
  input.write(encodeMessage({ type: 'cancel', id: 1 }));
  await new Promise(setImmediate);
  expect(received).toEqual([]);
  const replies = [];
  output.on('data', frameReader(joiner(({ id }) => replies.push(id))));
  await until(() => received.length === 1 && replies.length === 3);
});

test('a mismatch names the side to update', () => {
  const hello = (protocol, version) => ({ type: 'hello', protocol, version });
  expect(mismatch(hello(1, '1.2.0'), hello(1, '1.0.0'))).toBeUndefined();
  expect(mismatch(hello(2, '2.0.0'), hello(1, '1.0.0'))).toMatchObject({
    code: 'host-outdated',
    fix: expect.stringMatching(/package/),
  });
  expect(mismatch(hello(1, '1.0.0'), hello(2, '2.0.0')).fix).toMatch(/Update the extension/);
});

test('base64 agrees with Node', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 20_000, size: 'max' }), (bytes) => {
      expect(toBase64(bytes)).toBe(Buffer.from(bytes).toString('base64'));
      expect(Buffer.compare(fromBase64(toBase64(bytes)), bytes)).toBe(0);
    }),
    { numRuns: 20 },
  );
});
