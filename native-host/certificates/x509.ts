import { createHash, createPublicKey, generateKeyPairSync, type KeyObject, randomBytes, sign } from 'node:crypto';
import net from 'node:net';
import { bits, type Der, decode, encode, integer, octets, oid, sequence, set, tagged, time, utf8, yes } from './der.ts';

const OID = {
  commonName: '2.5.4.3',
  organization: '2.5.4.10',
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  nameConstraints: '2.5.29.30',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  ecdsaWithSha256: '1.2.840.10045.4.3.2',
};
const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** A P-256 key, with what certificates say of it worked out once. */
export interface KeyPair {
  privateKey: KeyObject;
  spki: Buffer;
  id: Buffer;
}

export interface Issuer {
  name: string;
  key: KeyPair;
}

export interface Validity {
  from: Date;
  to: Date;
}

export function keyPairOf(privateKey: KeyObject): KeyPair {
  const spki = createPublicKey(privateKey).export({ type: 'spki', format: 'der' });
  return { privateKey, spki, id: createHash('sha256').update(spki).digest().subarray(0, 20) };
}

export const newKeyPair = (): KeyPair => keyPairOf(generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey);

function addressBytes(address: string): Buffer {
  if (net.isIPv4(address)) return Buffer.from(address.split('.').map(Number));
  // URL rewrites a dotted IPv4 tail as hex groups.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head = '', tail = ''] = halves.map((half) =>
    half.replace(/[^:]+:?/g, (g) => g.replace(':', '').padStart(4, '0')),
  );
  return Buffer.from(head + tail.padStart(32 - head.length, '0'), 'hex');
}

function distinguishedName(commonName?: string): Der {
  const part = (type: string, value: string) => set(sequence(oid(type), utf8(value)));
  return sequence(part(OID.organization, 'Tapline'), ...(commonName ? [part(OID.commonName, commonName)] : []));
}

const extension = (type: string, value: Der) => sequence(oid(type), octets(encode(value)));
const critical = (type: string, value: Der) => sequence(oid(type), yes(), octets(encode(value)));

function issue(issuer: Issuer, subject: Der, key: KeyPair, validity: Validity, extensions: Der[]): string {
  const serial = randomBytes(16);
  // Positive, and with no leading zero byte to make the encoding longer than DER allows.
  serial[0] = 0x40 | (serial.readUInt8(0) & 0x3f);
  const algorithm = sequence(oid(OID.ecdsaWithSha256));
  const keyIds = [
    extension(OID.subjectKeyId, octets(key.id)),
    extension(OID.authorityKeyId, sequence(tagged(0, issuer.key.id))),
  ];
  const body = sequence(
    tagged(0, [integer(Buffer.of(2))]),
    integer(serial),
    algorithm,
    distinguishedName(issuer.name),
    sequence(time(validity.from), time(validity.to)),
    subject,
    decode(key.spki),
    tagged(3, [sequence(...extensions, ...keyIds)]),
  );
  const signature = sign('sha256', encode(body), issuer.key.privateKey);
  const lines = encode(sequence(body, algorithm, bits(signature)))
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`;
}

/** A kind of name that has no permitted subtree is not limited at all (RFC 5280 §4.2.1.10), so both kinds get one. */
function nameConstraints(allowed: readonly string[]): Der {
  const addresses = allowed.filter((host) => net.isIP(host)).map(addressBytes);
  const domains = allowed.filter((host) => !net.isIP(host));
  const permitted = [
    ...(domains.length ? domains : ['invalid']).map((domain) => tagged(DNS_NAME, Buffer.from(domain))),
    ...addresses.map((bytes) => tagged(IP_ADDRESS, Buffer.concat([bytes, Buffer.alloc(bytes.length, 0xff)]))),
  ];
  const everyAddress = [8, 32].map((size) => tagged(IP_ADDRESS, Buffer.alloc(size)));
  const subtrees = (tag: number, names: Der[]) =>
    tagged(
      tag,
      names.map((name) => sequence(name)),
    );
  return sequence(subtrees(0, permitted), ...(addresses.length ? [] : [subtrees(1, everyAddress)]));
}

/** With `allowed`, the root vouches only for those addresses, and those domains with their subdomains. */
export function issueRoot(root: Issuer, validity: Validity, allowed: readonly string[]): string {
  return issue(root, distinguishedName(root.name), root.key, validity, [
    critical(OID.basicConstraints, sequence(yes(), integer(Buffer.of(0)))),
    // keyCertSign and cRLSign
    critical(OID.keyUsage, bits(Buffer.of(0x06), 1)),
    ...(allowed.length ? [critical(OID.nameConstraints, nameConstraints(allowed))] : []),
  ]);
}

/** `host` is an ASCII name or an IP address. */
export function issueLeaf(root: Issuer, key: KeyPair, host: string, validity: Validity): string {
  const isAddress = net.isIP(host) !== 0;
  const name = isAddress ? tagged(IP_ADDRESS, addressBytes(host)) : tagged(DNS_NAME, Buffer.from(host));
  // A common name has a length limit, and OpenSSL would hold a dotted address to the constraints on domains.
  const subject = distinguishedName(isAddress || host.length >= 64 ? undefined : host);
  return issue(root, subject, key, validity, [
    critical(OID.basicConstraints, sequence()),
    // digitalSignature
    critical(OID.keyUsage, bits(Buffer.of(0x80), 7)),
    extension(OID.extendedKeyUsage, sequence(oid(OID.serverAuth))),
    extension(OID.subjectAltName, sequence(name)),
  ]);
}
