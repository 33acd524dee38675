import { EmptyState, Loading } from '../../../ui/EmptyState.tsx';
import { Notice } from '../../../ui/Notice.tsx';
import { BodyView } from '../body/BodyView.tsx';
import { Scroll } from '../Scroll.tsx';
import type { Shown } from '../shown.ts';
import { Outcome } from './Outcome.tsx';

export function ResponseTab(shown: Shown) {
  const { response, error, state } = shown.session;
  if (response) {
    return (
      <>
        {error && (
          <Notice banner tone="warning">
            The response did not finish, so this is only what arrived. {error.message}
          </Notice>
        )}
        <BodyView {...shown} side="response" />
      </>
    );
  }
  if (state === 'running') return <Loading>Waiting for the response…</Loading>;
  if (!error) return <EmptyState title="No response was recorded">The Headers tab has the request.</EmptyState>;
  return (
    <Scroll label="Failure">
      <div class="inspector-notes">
        <Outcome session={shown.session} />
      </div>
    </Scroll>
  );
}
