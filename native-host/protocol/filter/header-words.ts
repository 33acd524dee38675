import type { Side } from '../session.ts';
import { any, type Check, check } from './checks.ts';
import { Fact, type HeaderTest } from './subject.ts';
import { type Argument, contains, equals } from './values.ts';
import type { Word } from './words.ts';

const inHeaders = (side: Side, test: HeaderTest): Check =>
  check(side === 'request' ? 0 : Fact.response, (subject) => subject.hasHeader(side, test));

/** Text in the line `name: value`; or `name=text`, for text anywhere in that header's value. */
function lineTest(value: Argument): HeaderTest {
  const inLine = contains(value);
  if (value.form === 'regex') return (name, text) => inLine(`${name}: ${text}`);
  const [, wanted, rest = ''] = /^([\w-]+)[:=]\s*(.*)$/s.exec(value.text.toLowerCase()) ?? [];
  const inValue = contains({ ...value, text: rest });
  const spansBoth = /[: ]/.test(value.text);
  return (name, text) =>
    (name === wanted && inValue(text)) || (spansBoth ? inLine(`${name}: ${text}`) : inLine(name) || inLine(text));
}

function splitPair(pair: string): { name: string; value: string } {
  const [name = '', ...rest] = pair.toLowerCase().split('=');
  return { name: name.trim(), value: rest.join('=').trim() };
}

const hasHeader = (side: Side) => (value: Argument) => inHeaders(side, equals(value));

const setCookie = (part: 'name' | 'value' | 'domain') => (value: Argument) => {
  const matches = equals(part === 'domain' ? { ...value, text: value.text.replace(/^\.(?=\w)/, '') } : value);
  return inHeaders('response', (name, text) => {
    if (name !== 'set-cookie') return false;
    const [cookie, ...attributes] = text.split(';').map(splitPair);
    if (part !== 'domain') return matches(cookie?.[part] ?? '');
    return attributes.some((attribute) => attribute.name === 'domain' && matches(attribute.value.replace(/^\./, '')));
  });
};

const anyCookie = (part: 'name' | 'value') => (value: Argument) => {
  const matches = equals(value);
  const sent: HeaderTest = (name, text) =>
    name === 'cookie' && text.split(';').some((pair) => matches(splitPair(pair)[part]));
  return any([inHeaders('request', sent), setCookie(part)(value)]);
};

export const headerWords: Record<string, Word> = {
  header: {
    about: 'Text in any header, or name=text',
    compile: (value) => any([inHeaders('request', lineTest(value)), inHeaders('response', lineTest(value))]),
  },
  'request-header': {
    about: 'Text in a request header, or name=text',
    compile: (value) => inHeaders('request', lineTest(value)),
  },
  'response-header': {
    about: 'Text in a response header, or name=text',
    compile: (value) => inHeaders('response', lineTest(value)),
  },
  'has-request-header': { about: 'The request has this header', compile: hasHeader('request') },
  'has-response-header': { about: 'The response has this header', compile: hasHeader('response') },
  'cookie-name': { about: 'A cookie of this name is sent or set', compile: anyCookie('name') },
  'cookie-value': { about: 'A cookie with this value is sent or set', compile: anyCookie('value') },
  'set-cookie-name': { about: 'The response sets this cookie', compile: setCookie('name') },
  'set-cookie-value': { about: 'The response sets a cookie to this value', compile: setCookie('value') },
  'set-cookie-domain': { about: 'The response sets a cookie for this domain', compile: setCookie('domain') },
  'response-header-set-cookie': {
    about: 'Text in a Set-Cookie header',
    compile(value) {
      const matches = contains(value);
      return inHeaders('response', (name, text) => name === 'set-cookie' && matches(text));
    },
  },
};
