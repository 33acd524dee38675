import { useMemo } from 'preact/hooks';
import { CodeEditor } from '../../code/CodeEditor.tsx';
import { utf8 } from '../parse/bytes.ts';
import { type Operation, operationsIn } from '../parse/graphql.ts';
import { Section } from '../Section.tsx';
import type { ViewProps } from './content.ts';

const MAX_OPERATIONS = 100;

export function OperationSections({ operation, closed }: { operation: Operation; closed?: boolean }) {
  const { name, query, variables, extensions } = operation;
  return (
    <>
      <Section title={name} detail={query ? 'query' : 'persisted query'} closed={closed}>
        {query ? (
          <CodeEditor label={`Query of ${name}`} language="graphql" value={query} />
        ) : (
          <p class="inspector-line">The server knows the query by the hash in the extensions.</p>
        )}
      </Section>
      {Object.entries({ Variables: variables, Extensions: extensions }).map(
        ([title, json]) =>
          json && (
            <Section key={title} title={title} closed={closed}>
              <CodeEditor label={`${title} of ${name}`} language="json" value={json} />
            </Section>
          ),
      )}
    </>
  );
}

export function GraphqlView({ bytes }: ViewProps) {
  const operations = useMemo(() => operationsIn(utf8(bytes)), [bytes]);
  return (
    <div class="inspector-scroll">
      {operations.slice(0, MAX_OPERATIONS).map((operation, index) => (
        <OperationSections key={index} operation={operation} closed={index > 4} />
      ))}
      {operations.length > MAX_OPERATIONS && <p class="inspector-line">The rest of the batch is in Tree.</p>}
    </div>
  );
}
