export type Language = 'json' | 'html' | 'xml' | 'css' | 'javascript' | 'graphql' | 'http' | 'text';

const BY_TYPE: [RegExp, Language][] = [
  [/[/+-]json(?:l|-seq|-[\d.]+)?$|ndjson$/, 'json'],
  [/[/+]x?html(?:\+xml)?$/, 'html'],
  [/[/+]xml$/, 'xml'],
  [/\/css$/, 'css'],
  [/(?:java|ecma|type)script$|\/jsx$/, 'javascript'],
  [/\/graphql$/, 'graphql'],
];

/** The language of a Content-Type value or a bare media type. */
export function languageOf(contentType: string | undefined): Language {
  const type = (contentType?.split(';', 1)[0] ?? '').trim().toLowerCase();
  return BY_TYPE.find(([pattern]) => pattern.test(type))?.[1] ?? 'text';
}
