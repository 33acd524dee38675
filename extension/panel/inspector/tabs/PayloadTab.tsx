import { useState } from 'preact/hooks';
import { Button } from '../../../ui/Button.tsx';
import { BodyView } from '../body/BodyView.tsx';
import { OperationSections } from '../body/GraphqlView.tsx';
import { Pairs } from '../Pairs.tsx';
import { parseForm, queryOf } from '../parse/form.ts';
import { operationOf } from '../parse/graphql.ts';
import { Scroll } from '../Scroll.tsx';
import { Section } from '../Section.tsx';
import type { Shown } from '../shown.ts';
import './tabs.css';

export function PayloadTab(shown: Shown) {
  const { request, requestBody } = shown.session;
  const [raw, setRaw] = useState(false);
  const query = queryOf(request.url);
  const fields = parseForm(query);
  const operation = operationOf(fields);
  const toggle = (
    <Button variant="plain" pressed={raw} onClick={() => setRaw(!raw)}>
      Raw
    </Button>
  );
  return (
    <>
      {query && (
        <div class={requestBody.size ? 'view payload-query' : 'view'}>
          <Scroll label="Query">
            <Section title="Query" detail={fields.length} actions={toggle}>
              {raw ? <pre class="section-text">{query}</pre> : <Pairs pairs={fields} />}
            </Section>
            {operation && <OperationSections operation={operation} />}
          </Scroll>
        </div>
      )}
      {requestBody.size > 0 && <BodyView {...shown} side="request" />}
    </>
  );
}
