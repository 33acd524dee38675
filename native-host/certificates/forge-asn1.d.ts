// The whole of node-forge takes ten times as long to load as the one part that is used.
declare module 'node-forge/lib/asn1.js' {
  import { asn1 } from 'node-forge';
  export default asn1;
}
