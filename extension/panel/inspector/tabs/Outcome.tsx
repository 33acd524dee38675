import { canonicalHost, matchesHost } from '../../../../native-host/http/hosts.ts';
import { urlParts, withoutPort } from '../../../../native-host/http/url-parts.ts';
import { toRow, wasClosedByClient } from '../../../../native-host/model/row.ts';
import type { Failure, SessionRecord } from '../../../../native-host/model/session.ts';
import { AllowSiteOffer } from '../../../controls/LocalNetworkActions.tsx';
import { settings, updateSettings } from '../../../host-link/settings.ts';
import { Advice } from '../../../ui/Advice.tsx';
import { Button } from '../../../ui/Button.tsx';
import { Notice } from '../../../ui/Notice.tsx';
import { toastError } from '../../../ui/toast.tsx';
import { BROWSER_ONLY_NOTES } from '../../list/row-text.ts';

type List = NonNullable<Failure['offer']>;

const OFFERS = {
  insecureHosts: {
    action: 'Add an exception',
    meaning: (host: string) =>
      `With an exception, Tapline accepts any certificate and old TLS from ${host}, so someone between you and it could read or change the traffic.`,
    done: (host: string) => `${host} has an exception now. Load the page again.`,
    undo: 'Remove the exception',
  },
  noDecrypt: {
    action: 'Stop decrypting',
    meaning: (host: string) =>
      `Without decrypting, traffic to ${host} passes untouched and is listed as a tunnel, with no headers or bodies.`,
    done: (host: string) => `${host} is no longer decrypted. Load the page again.`,
    undo: 'Decrypt this host',
  },
};

const listed = (list: List) => settings.value?.network[list] ?? [];
const setList = (list: List, hosts: string[]) => updateSettings({ network: { [list]: hosts } }).catch(toastError);

/**
 * Offers to remove a host that is listed by its exact name. A pattern also covers other hosts, so it is changed in the
 * options.
 */
function undoButton(list: List, host: string) {
  const others = listed(list).filter((pattern) => pattern !== host);
  return listed(list).includes(host) && <Button onClick={() => setList(list, others)}>{OFFERS[list].undo}</Button>;
}

function Offer({ list, host }: { list: List; host: string }) {
  const { action, meaning, done } = OFFERS[list];
  const taken = matchesHost(listed(list), host);
  const take = <Button onClick={() => setList(list, [...listed(list), host])}>{action}</Button>;
  return (
    <Notice tone={taken ? 'success' : 'info'} actions={taken ? undoButton(list, host) : take}>
      {taken ? done(host) : meaning(host)}
    </Notice>
  );
}

function TunnelNote({ host }: { host: string }) {
  const reason = matchesHost(listed('noDecrypt'), host)
    ? `${host} is on the do-not-decrypt list.`
    : 'Either the traffic was not HTTP, or the host was not being decrypted at the time.';
  return (
    <Notice actions={undoButton('noDecrypt', host)}>
      This is a tunnel: its bytes passed untouched, so there are no requests or bodies to show. {reason}
    </Notice>
  );
}

function FailureNote({ session }: { session: SessionRecord }) {
  const { error } = session;
  const row = toRow(session);
  // A browser drops a response that fails CORS, and the note on that says more.
  if (!error || (row.cors === 'blocked' && /^(cancelled|unknown)$/.test(error.cause))) return null;
  // The note on the preflight's faults, or the preflight's own row, has the alarm.
  if (session.browserView?.preflight) return <Notice>{error.message}</Notice>;
  if (wasClosedByClient(row)) return <Notice>The client closed this response before the server ended it.</Notice>;
  return (
    <Notice tone={error.cause === 'cancelled' ? 'warning' : 'error'}>
      <strong>{error.message}</strong> <Advice fix={error.fix} />
    </Notice>
  );
}

/** Shows why a session failed and how to fix that, or what was unusual about its connection. */
export function Outcome({ session }: { session: SessionRecord }) {
  const { error, kind, request, response, server, browserView } = session;
  const host = canonicalHost(withoutPort(urlParts(request.url).host));
  // Many servers finish the handshake without the certificate, and then answer with an error status.
  const lacksCertificate = !error && server?.tls?.clientCertificateRequested && !server.tls.clientCertificateSent;
  const wanted = lacksCertificate ? 'noDecrypt' : error?.offer;
  // Offer this only for a plain host name. A request to the host `*` must not add an exception for every host.
  const offer = settings.value && /^[\w:][\w.:-]*$/.test(host) ? wanted : undefined;
  const problem = error?.cause === 'certificate' ? undefined : server?.tls?.problem;
  return (
    <>
      <FailureNote session={session} />
      {error?.site && <AllowSiteOffer site={error.site} />}
      {browserView?.only && response && <Notice>{BROWSER_ONLY_NOTES[browserView.only]} No rule applied to it.</Notice>}
      {lacksCertificate && (
        <Notice tone={(response?.status ?? 0) >= 400 ? 'warning' : 'info'}>
          The server asked for a client certificate, and Tapline has none for {host}. Add one in the options, or stop
          decrypting so that the browser sends its own.
        </Notice>
      )}
      {offer && offer in OFFERS && <Offer list={offer} host={host} />}
      {kind === 'tunnel' && !error && <TunnelNote host={host} />}
      {problem && server?.tls?.acceptedByClient && (
        <Notice tone="warning">
          The client was warned and chose to go on, so the server was not verified: {problem}
        </Notice>
      )}
      {problem && !server?.tls?.acceptedByClient && (
        <Notice tone="warning" actions={undoButton('insecureHosts', host)}>
          This session ran under an exception for {host}, so the server was not verified: {problem}
        </Notice>
      )}
    </>
  );
}
