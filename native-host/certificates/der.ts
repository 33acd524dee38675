import asn1 from 'node-forge/lib/asn1.js';

const { Class, Type } = asn1;

export type Der = ReturnType<typeof asn1.create>;

const binary = (bytes: Uint8Array) => Buffer.from(bytes).toString('latin1');
const primitive = (type: Der['type'], value: string) => asn1.create(Class.UNIVERSAL, type, false, value);

export const sequence = (...items: Der[]) => asn1.create(Class.UNIVERSAL, Type.SEQUENCE, true, items);
export const set = (...items: Der[]) => asn1.create(Class.UNIVERSAL, Type.SET, true, items);
export const oid = (id: string) => primitive(Type.OID, asn1.oidToDer(id).getBytes());
export const yes = () => primitive(Type.BOOLEAN, '\xff');
export const integer = (bytes: Uint8Array) => primitive(Type.INTEGER, binary(bytes));
export const octets = (bytes: Uint8Array) => primitive(Type.OCTETSTRING, binary(bytes));
export const utf8 = (text: string) => primitive(Type.UTF8, binary(Buffer.from(text)));
export const bits = (bytes: Uint8Array, unused = 0) =>
  primitive(Type.BITSTRING, String.fromCharCode(unused) + binary(bytes));

/** A context-specific tag around other values, or in place of the tag of raw bytes. */
export function tagged(tag: number, value: Der[] | Uint8Array): Der {
  const constructed = Array.isArray(value);
  return asn1.create(Class.CONTEXT_SPECIFIC, tag, constructed, constructed ? value : binary(value));
}

/** The type depends on the year (RFC 5280 §4.1.2.5). */
export function time(date: Date): Der {
  return date.getUTCFullYear() < 2050
    ? primitive(Type.UTCTIME, asn1.dateToUtcTime(date))
    : primitive(Type.GENERALIZEDTIME, asn1.dateToGeneralizedTime(date));
}

export const encode = (value: Der): Buffer => Buffer.from(asn1.toDer(value).getBytes(), 'latin1');
export const decode = (bytes: Uint8Array): Der => asn1.fromDer(binary(bytes));
