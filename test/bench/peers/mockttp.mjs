// Mockttp as HTTP Toolkit uses it: passing everything through, with a listener for requests and responses.
import fs from 'node:fs';
import { generateCACertificate, getLocal } from 'mockttp';

const [port, certPath, folder] = process.argv.slice(2);
const https = await generateCACertificate();
fs.writeFileSync(`${folder}/mockttp-ca.pem`, https.cert);
const proxy = getLocal({ https, http2: true, recordTraffic: false });
await proxy.forAnyRequest().thenPassThrough({ additionalTrustedCAs: [{ cert: fs.readFileSync(certPath) }] });
await proxy.on('request', () => {});
await proxy.on('response', () => {});
await proxy.start(Number(port));
